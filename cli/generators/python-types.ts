import { type Field, fieldNotes, type NamedType, type ObjectType, opened, type Type } from "../contract/model.js";
import { identifier, type Scope, typeName } from "./names.js";
import { docstring, indent, KEYWORDS, literal } from "./python-syntax.js";

const SCALARS = { boolean: "bool", integer: "int", number: "float", string: "str" };
const BUILT_INS = [...Object.values(SCALARS), "list", "dict", "tuple"];

interface Place {
  /** The names that the class around the annotation defines. */
  readonly hidden?: readonly string[];
  /** It runs at import, when other types may not exist yet. */
  readonly isEvaluated?: boolean;
}

/** Writes annotations, and the TypedDicts and aliases that they need. */
export class PythonTypes {
  readonly #scope: Scope;
  readonly #names: Map<Type, string>;

  constructor(named: readonly NamedType[], scope: Scope) {
    this.#scope = scope;
    this.#names = scope.claimAll(named, typeName);
  }

  /** `hint` names an object that has no name. */
  annotation(type: Type, hint: string, place: Place = {}): string {
    const { hidden = [], isEvaluated } = place;
    const builtIn = (name: string) => (hidden.includes(name) ? `builtins.${name}` : name);
    const inner = (part: Type, suffix = "") => this.annotation(part, `${hint} ${suffix}`, place);
    if (type.kind !== "named" && !this.#names.has(type) && fieldsOf(type)) {
      this.#names.set(type, this.#scope.claim(typeName(hint)));
    }
    const name = this.#names.get(type);
    if (name) return isEvaluated ? literal(name) : name;

    switch (type.kind) {
      case "named":
      case "any":
      case "never":
      case "intersection":
        return "Any";
      case "null":
        return "None";
      case "literal":
        return literalOf(type) ? `Literal[${literalOf(type)}]` : builtIn("float");
      case "array":
        return `${builtIn("list")}[${inner(type.item, "item")}]`;
      case "tuple": {
        // JSON arrays arrive as lists, which have no type per position.
        const parts = [...type.items, ...(type.rest ? [type.rest] : [])];
        return inner({ kind: "array", item: parts.length > 0 ? { kind: "union", parts } : { kind: "any" } });
      }
      case "object":
        return `${builtIn("dict")}[${builtIn("str")}, ${type.rest && !type.fields.length ? inner(type.rest, "value") : "Any"}]`;
      case "union": {
        const values = type.parts.flatMap((part) => literalOf(part) ?? []);
        const others = type.parts.filter((part) => !literalOf(part)).map((part) => inner(part));
        const options = [...(values.length > 0 ? [`Literal[${values.join(", ")}]`] : []), ...others];
        return isEvaluated && options.length > 1 ? `Union[${options.join(", ")}]` : [...new Set(options)].join(" | ");
      }
      default:
        return builtIn(SCALARS[type.kind]);
    }
  }

  /** Call it after the last annotation. */
  definitions(): string[] {
    const blocks: string[] = [];
    // A map's iterator also visits the objects that are named on the way.
    for (const [type, name] of this.#names) {
      const [body, description] = type.kind === "named" ? [opened(type), type.description] : [type, ""];
      const fields = fieldsOf(body);
      const lines = fields
        ? this.#typedDict(name, description, fields)
        : [
            `${name}: TypeAlias = ${this.annotation(body, `${name} option`, { isEvaluated: true })}`,
            ...docstring(description),
          ];
      blocks.push(lines.join("\n"));
    }
    return blocks;
  }

  #typedDict(name: string, description: string, fields: readonly Field[]): string[] {
    const annotation = (field: Field, place?: Place) => this.annotation(field.type, `${name} ${field.name}`, place);
    const wrapped = (field: Field, text: string) => (field.required ? text : `NotRequired[${text}]`);
    if (fields.every(({ name: key }) => key === identifier(key) && ![...KEYWORDS, ...BUILT_INS].includes(key))) {
      const body = fields.flatMap((field) => [
        `${field.name}: ${wrapped(field, annotation(field))}`,
        ...docstring(fieldNotes(field)),
      ]);
      return [
        `class ${name}(TypedDict):`,
        ...indent([...docstring(description), ...(description ? [""] : []), ...body]),
      ];
    }
    const entries = fields.map(
      (field) => `${literal(field.name)}: ${wrapped(field, annotation(field, { isEvaluated: true }))},`,
    );
    return [`${name} = TypedDict(${literal(name)}, {`, ...indent(entries), "})", ...docstring(description)];
  }
}

/** Python's Literal takes no fractions. */
function literalOf(type: Type): string | undefined {
  if (type.kind !== "literal") return undefined;
  return typeof type.value === "number" && !Number.isInteger(type.value) ? undefined : literal(type.value);
}

/** The fields of an object, or of several that are combined. Undefined for what a TypedDict cannot describe. */
function fieldsOf(type: Type): Field[] | undefined {
  const objects: ObjectType[] = [];
  const reached = new Set([type]);
  for (const part of reached) {
    if (part.kind === "named") reached.add(part.type);
    else if (part.kind === "intersection") for (const inner of part.parts) reached.add(inner);
    else if (part.kind === "object") objects.push(part);
    else return undefined;
  }
  const fields = new Map<string, Field>();
  for (const field of objects.flatMap((object) => object.fields)) {
    fields.set(field.name, { ...field, required: field.required || (fields.get(field.name)?.required ?? false) });
  }
  return fields.size > 0 ? [...fields.values()] : undefined;
}
