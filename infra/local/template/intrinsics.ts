import { isJsonObject } from "../../../shared/protocol/messages.js";
import type { Template } from "../app/assembly.js";

/** What intrinsic functions refer to. */
export interface Scope {
  readonly template: Template;
  ref(name: string): unknown;
  attribute(logicalId: string, name: string): unknown;
  importValue(name: string): unknown;
  /** Stands in for a value that only CloudFormation could work out. */
  unknown(what: string): string;
}

/** A template's value with its intrinsic functions worked out. `AWS::NoValue` members are left out. */
export function evaluate(value: unknown, scope: Scope): unknown {
  if (Array.isArray(value)) return value.map((item) => evaluate(item, scope)).filter((item) => item !== undefined);
  if (!isJsonObject(value)) return value;
  const entries = Object.entries(value);
  const [name = "", argument] = entries.length === 1 ? (entries[0] ?? []) : [];
  if (name === "Ref") return scope.ref(String(argument));
  if (name === "Condition" && typeof argument === "string") return holds(argument, scope);
  if (name === "Fn::If" && Array.isArray(argument)) return evaluate(argument[holds(argument[0], scope) ? 1 : 2], scope);
  if (name.startsWith("Fn::")) return call(name, evaluate(argument, scope), scope);
  const evaluated = entries.map(([key, member]) => [key, evaluate(member, scope)]);
  return Object.fromEntries(evaluated.filter(([, member]) => member !== undefined));
}

/** Whether the named condition is true. No condition always holds. */
export function holds(condition: string | undefined, scope: Scope): boolean {
  return condition === undefined || evaluate(scope.template.Conditions?.[condition], scope) === true;
}

const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value]);

function call(name: string, argument: unknown, scope: Scope): unknown {
  const args = list(argument);
  const [first, second, third] = args;
  switch (name) {
    case "Fn::GetAtt":
      return lookUp(args.join("."), scope);
    case "Fn::Join":
      return list(second).join(String(first));
    case "Fn::Split":
      return String(second).split(String(first));
    case "Fn::Select":
      return list(second)[Number(first)] ?? "";
    case "Fn::Sub":
      return String(first).replace(/\$\{(!?)([^}]*)\}/g, (_, literal: string, key: string) => {
        if (literal) return `\${${key}}`;
        return String(isJsonObject(second) && key in second ? second[key] : lookUp(key, scope));
      });
    case "Fn::FindInMap":
      return scope.template.Mappings?.[String(first)]?.[String(second)]?.[String(third)];
    case "Fn::Base64":
      return Buffer.from(String(first)).toString("base64");
    case "Fn::ImportValue":
      return scope.importValue(String(first));
    case "Fn::GetStackOutput":
      return isJsonObject(first) ? scope.importValue(`${first.StackName}.${first.OutputName}`) : scope.unknown(name);
    case "Fn::Equals":
      return String(first) === String(second);
    case "Fn::And":
      return args.every(Boolean);
    case "Fn::Or":
      return args.some(Boolean);
    case "Fn::Not":
      return !first;
    default:
      return scope.unknown(name);
  }
}

function lookUp(key: string, scope: Scope): unknown {
  const dot = key.indexOf(".");
  return dot < 0 ? scope.ref(key) : scope.attribute(key.slice(0, dot), key.slice(dot + 1));
}
