import { RpcError } from "../protocol/errors.js";
import type { JsonObject } from "../protocol/messages.js";
import {
  describeIssue,
  type InputOf,
  type Issue,
  isSchema,
  type OutputOf,
  type Schema,
  type Validation,
} from "../protocol/schema.js";
import { after, type Eventual, isPending } from "./eventual.js";

/** A schema for each param. Key order is the positional order. */
export type ParamsShape = { readonly [name: string]: Schema };

/** A shape, one schema for the whole params value, or nothing. */
export type ParamsSpec = ParamsShape | Schema | undefined;

type Flat<T> = { [K in keyof T]: T[K] };
type OptionalIfUndefined<T> = Flat<
  { [K in keyof T as undefined extends T[K] ? never : K]: T[K] } & {
    [K in keyof T as undefined extends T[K] ? K : never]?: T[K];
  }
>;

/** What a caller sends, by name. */
export type ParamsInput<P> = P extends Schema
  ? InputOf<P>
  : P extends ParamsShape
    ? OptionalIfUndefined<{ -readonly [K in keyof P]: InputOf<P[K]> }>
    : undefined;

/** What the handler gets. */
export type ParamsOutput<P> = P extends Schema
  ? OutputOf<P>
  : P extends ParamsShape
    ? OptionalIfUndefined<{ -readonly [K in keyof P]: OutputOf<P[K]> }>
    : undefined;

/** Turns the params of a request into the handler's first argument, or throws -32602. */
export type ParamsReader = (params: object | undefined) => Eventual<unknown>;

const MAX_ISSUES = 100;

/** Throws if the spec is not one. */
export function paramsReader(spec: ParamsSpec, method: string): ParamsReader {
  if (isSchema(spec)) return (params) => after(spec["~standard"].validate(params), wholeValue);
  const read = shapeReader(spec ?? {}, method);
  return spec ? read : (params) => void (params && read(params));
}

function wholeValue(validation: Validation): unknown {
  if (validation.issues) throw invalidParams(Array.from(validation.issues, (issue) => describeIssue(issue)));
  return validation.value;
}

function shapeReader(shape: ParamsShape, method: string): ParamsReader {
  const names = Object.keys(shape);
  const expected = `expected ${names.join(", ") || "none"}`;
  const schemas = Object.entries(shape).map(([name, schema]) => {
    if (!isSchema(schema)) throw new TypeError(`The param "${name}" of "${method}" is not a schema.`);
    if (/^\d+$/.test(name)) throw new TypeError(`Name the param "${name}" of "${method}": numbers lose their order.`);
    return schema["~standard"];
  });

  function surplus(params: object): Issue[] | undefined {
    let issues: Issue[] | undefined;
    if (Array.isArray(params)) {
      if (params.length <= names.length) return undefined;
      return [{ path: `[${names.length}]`, message: `Surplus param: got ${params.length}, ${expected}` }];
    }
    let position = 0;
    for (const name in params) {
      if (name === names[position++] || Object.hasOwn(shape, name)) continue;
      issues ??= [];
      issues.push({ path: name, message: `Unknown param: ${expected}` });
    }
    return issues;
  }

  function collect(validations: Validation[], params: object): JsonObject {
    const values: JsonObject = {};
    let issues = surplus(params);
    for (let position = 0; position < names.length; position++) {
      const name = names[position] as string;
      const validation = validations[position] as Validation;
      if (validation.issues) {
        issues ??= [];
        for (const issue of validation.issues) issues.push(describeIssue(issue, name));
      } else if (validation.value !== undefined) values[name] = validation.value;
    }
    if (issues) throw invalidParams(issues);
    return values;
  }

  return (params = []) => {
    const validations = schemas.map((schema, position) => {
      const value = Array.isArray(params) ? params[position] : ownValue(params, names[position] as string);
      return value === null ? validateNull(schema) : schema.validate(value);
    });
    return validations.some(isPending)
      ? Promise.all(validations).then((settled) => collect(settled, params))
      : collect(validations as Validation[], params);
  };
}

function ownValue(params: object, name: string): unknown {
  return Object.hasOwn(params, name) ? (params as JsonObject)[name] : undefined;
}

/** Many clients can skip a param only by sending null, so a null that the schema refuses counts as left out. */
function validateNull(schema: Schema["~standard"]): Eventual<Validation> {
  return after(schema.validate(null), (asNull) =>
    asNull.issues ? after(schema.validate(undefined), (leftOut) => (leftOut.issues ? asNull : leftOut)) : asNull,
  );
}

function invalidParams(issues: Issue[]): RpcError {
  const omitted = issues.length - MAX_ISSUES;
  return RpcError.invalidParams(omitted > 0 ? { issues: issues.slice(0, MAX_ISSUES), omitted } : { issues });
}
