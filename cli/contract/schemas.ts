import { follow } from "../../shared/discovery/refs.js";
import type { JsonObject } from "../../shared/protocol/messages.js";
import { listOf, objectOf, proseOf, textOf, textsOf } from "./loose.js";
import type { Field, NamedType, Type } from "./model.js";

const ANY: Type = { kind: "any" };
const NEVER: Type = { kind: "never" };
const SCALARS = ["null", "boolean", "integer", "number", "string"] as const;
const RULES = /^(default|format|pattern|multipleOf|m(in|ax)(imum|Length|Items)|exclusiveM(in|ax)imum)$/;

/** Turns a document's schemas into types, and collects those that are referred to. */
export class SchemaReader {
  readonly #warnings: Set<string>;
  readonly #document: JsonObject;
  readonly #named = new Map<JsonObject, { named: NamedType; root: JsonObject }>();

  constructor(document: JsonObject, warnings: Set<string>) {
    this.#warnings = warnings;
    this.#document = document;
  }

  /** `root` is the outermost schema, whose own `definitions` a reference may mean. */
  type(value: unknown, root = objectOf(value)): Type {
    if (value === false) return NEVER;
    const schema = objectOf(value);
    const each = (list: unknown) => listOf(list).map((item) => this.type(item, root));
    const choices = [each(schema.anyOf), each(schema.oneOf)].filter((options) => options.length > 0).map(union);
    const type = intersection([
      this.#reference(schema, root),
      this.#own(schema, root),
      ...each(schema.allOf),
      ...choices,
    ]);
    return schema.nullable === true ? union([type, { kind: "null" }]) : type;
  }

  field(name: string, value: unknown, required: boolean, root?: JsonObject): Field {
    const schema = objectOf(value);
    const rules = Object.entries(schema)
      // Validators state the safe range of every integer, which tells a reader nothing.
      .filter(([key, limit]) => RULES.test(key) && Math.abs(Number(JSON.stringify(limit))) !== Number.MAX_SAFE_INTEGER)
      .map(([key, limit]) => `${key} ${key === "format" || key === "pattern" ? textOf(limit) : JSON.stringify(limit)}`);
    return { name, required, rules, type: this.type(value, root), description: proseOf(schema) };
  }

  /** Reads the types referred to so far, and those that they refer to. */
  finish(): NamedType[] {
    // A map's iterator also visits what is added on the way.
    for (const [schema, { named, root }] of this.#named) named.type = this.type(schema, root);
    const types = [...this.#named.values()].map(({ named }) => named);
    for (const named of types) if (isOnlyItself(named)) named.type = ANY;
    return types;
  }

  #reference({ $ref }: JsonObject, root: JsonObject): Type {
    if (typeof $ref !== "string") return ANY;
    const inDocument = $ref === "#" ? undefined : follow(this.#document, $ref);
    const target = inDocument ?? follow(root, $ref);
    if (!target) return this.#unknown($ref, "is not in the document");
    const { schema, key } = target;
    const name = key && key !== "schema" ? key : textOf(schema.title) || "Schema";
    const entry = this.#named.get(schema) ?? {
      named: { kind: "named", name, description: proseOf(schema), type: ANY },
      root: inDocument ? schema : root,
    };
    this.#named.set(schema, entry);
    return entry.named;
  }

  #own(schema: JsonObject, root: JsonObject): Type {
    if ("const" in schema) return literal(schema.const);
    if (Array.isArray(schema.enum)) return union(schema.enum.map(literal));
    const kinds = new Set(
      textsOf([schema.type ?? impliedKind(schema)].flat()).map((kind) => kind.trim().toLowerCase()),
    );
    if (kinds.size === 0 || kinds.has("any")) return ANY;
    return union(
      [...kinds].map((kind) => {
        if (kind === "object") return this.#object(schema, root);
        if (kind === "array") return this.#array(schema, root);
        const scalar = SCALARS.find((each) => each === kind);
        return scalar ? { kind: scalar } : this.#unknown(kind, "is not a JSON Schema type");
      }),
    );
  }

  #unknown(name: string, problem: string): Type {
    this.#warnings.add(`${JSON.stringify(name)} ${problem}, so it is taken as any value.`);
    return ANY;
  }

  #object(schema: JsonObject, root: JsonObject): Type {
    const required = new Set(textsOf(schema.required));
    const fields = Object.entries(objectOf(schema.properties)).map(([name, value]) =>
      this.field(name, value, required.has(name), root),
    );
    const others = [...Object.values(objectOf(schema.patternProperties)), schema.additionalProperties]
      .filter(Boolean)
      .map((value) => this.type(value, root));
    if (others.length > 0) return { kind: "object", fields, rest: union(others) };
    return {
      kind: "object",
      fields,
      rest: fields.length === 0 && schema.additionalProperties !== false ? ANY : undefined,
    };
  }

  #array(schema: JsonObject, root: JsonObject): Type {
    // Draft-07 and 2020-12 spell tuples differently.
    const [listed, others] = schema.prefixItems
      ? [schema.prefixItems, schema.items]
      : [schema.items, schema.additionalItems];
    if (!Array.isArray(listed)) return { kind: "array", item: this.type(schema.items, root) };
    const items = listed.map((item) => this.type(item, root));
    const required = Math.min(typeof schema.minItems === "number" ? schema.minItems : Infinity, items.length);
    return { kind: "tuple", items, required, rest: others ? this.type(others, root) : undefined };
  }
}

function impliedKind(schema: JsonObject): string | undefined {
  if (schema.properties || schema.additionalProperties) return "object";
  return schema.items || schema.prefixItems ? "array" : undefined;
}

function literal(value: unknown): Type {
  if (typeof value === "string" || typeof value === "boolean") return { kind: "literal", value };
  // A number this large was rounded when the document was parsed.
  if (typeof value === "number") return Math.abs(value) < 2 ** 53 ? { kind: "literal", value } : { kind: "number" };
  return value === null ? { kind: "null" } : ANY;
}

function union(options: readonly Type[]): Type {
  const parts = options.flatMap((type) => (type.kind === "union" ? type.parts : type.kind === "never" ? [] : [type]));
  if (parts.some(({ kind }) => kind === "any")) return ANY;
  return parts.length > 1 ? { kind: "union", parts } : (parts[0] ?? NEVER);
}

function intersection(all: readonly Type[]): Type {
  const known = all.filter(({ kind }) => kind !== "any");
  // A bare "type": "object" beside alternatives adds nothing to them.
  const parts = known.filter((type) => !(type.kind === "object" && !type.fields.length && type.rest?.kind === "any"));
  return parts.length > 1 ? { kind: "intersection", parts } : (parts[0] ?? known[0] ?? ANY);
}

/** Whether a type is defined by itself with no array or object between, which no language accepts. */
function isOnlyItself(named: NamedType): boolean {
  const reached = new Set([named.type]);
  for (const type of reached) {
    if (type.kind === "named") reached.add(type.type);
    else if ("parts" in type) for (const part of type.parts) reached.add(part);
  }
  return reached.has(named);
}
