import { follow } from "../../shared/discovery/refs.js";
import { isJsonObject, type JsonObject } from "../../shared/protocol/messages.js";
import { nestsDeeperThan } from "../../shared/protocol/parse.js";
import { listOf, objectOf, proseOf, textOf, textsOf } from "./loose.js";
import type { Contract, Field, Method } from "./model.js";
import { SchemaReader } from "./schemas.js";

const MAX_DEPTH = 128;
const STRUCTURES = ["by-name", "by-position", "either"] as const;

/** Reads any server's OpenRPC document. It throws, with a message that says where, if that cannot be done. */
export function readContract(document: unknown): { contract: Contract; warnings: Set<string> } {
  if (!isJsonObject(document) || !Array.isArray(document.methods)) throw new Error('it has no "methods" array');
  if (nestsDeeperThan(document, MAX_DEPTH)) throw new Error(`it nests more than ${MAX_DEPTH} levels deep`);
  const warnings = new Set<string>();
  const schemas = new SchemaReader(document, warnings);
  const reader = new MethodReader(document, schemas);
  const methods = document.methods.map((method, at) => reader.method(method, `methods[${at}]`));
  refuseRepeats(
    methods.flatMap(({ name, aliases }) => [name, ...aliases]),
    "the method",
  );
  const info = objectOf(document.info);
  const about = {
    title: textOf(info.title).trim() || "API",
    version: textOf(info.version),
    description: proseOf(info),
  };
  return { contract: { ...about, methods, types: schemas.finish() }, warnings };
}

class MethodReader {
  readonly #document: JsonObject;
  readonly #schemas: SchemaReader;

  constructor(document: JsonObject, schemas: SchemaReader) {
    this.#document = document;
    this.#schemas = schemas;
  }

  method(value: unknown, place: string): Method {
    const method = this.#resolve(value, place);
    const name = nameOf(method, place);
    const structure = STRUCTURES.find((each) => each === method.paramStructure);
    const optional = (key: string) =>
      method[key] ? this.#field(this.#resolve(method[key], `${place}.${key}`)) : undefined;
    const list = (key: string) => listOf(method[key]).map((item, at) => this.#resolve(item, `${place}.${key}[${at}]`));

    const whole = optional("x-params");
    const params = whole
      ? []
      : list("params").map((param, at) => this.#field(param, nameOf(param, `${place}.params[${at}]`)));
    const names = params.map((param) => param.name);
    if (structure !== "by-position") refuseRepeats(names, `in ${place}, the param`);
    const errorData = objectOf(method["x-error-data"]);
    return {
      name,
      description: proseOf(method),
      deprecated: method.deprecated === true,
      idempotent: method["x-idempotent"] === true,
      aliases: textsOf(method["x-aliases"]),
      scopes: textsOf(method["x-scopes"]),
      structure,
      params,
      whole,
      result: optional("result"),
      event: optional("x-subscription"),
      errors: list("errors").map((error, at) => {
        const code = codeOf(error, `${place}.errors[${at}]`);
        const data = errorData[code] === undefined ? undefined : this.#schemas.type(errorData[code]);
        return { code, message: textOf(error.message), data };
      }),
      examples: list("examples").map((example) => this.#example(example, names, structure, `${place}.examples`)),
    };
  }

  #field(descriptor: JsonObject, name = textOf(descriptor.name)): Field {
    const field = this.#schemas.field(name, descriptor.schema, descriptor.required === true);
    return { ...field, description: proseOf(descriptor) || field.description };
  }

  #example(pairing: JsonObject, names: string[], structure: Method["structure"], place: string) {
    const values = listOf(pairing.params).map((param) => this.#resolve(param, place));
    // An example's own name is often only a label; then its position says which param it is.
    const isNamed = values.every(({ name }) => names.includes(textOf(name)));
    const byName = values.map(({ name, value }, at) => [isNamed ? name : names[at], value]);
    const usesNames = structure === "by-name" || (isNamed && structure !== "by-position");
    const params = usesNames ? Object.fromEntries(byName) : values.map(({ value }) => value);
    return {
      name: textOf(pairing.name),
      params: pairing["x-params"] ?? (values.length > 0 ? params : undefined),
      result: pairing.result ? this.#resolve(pairing.result, place).value : undefined,
    };
  }

  #resolve(value: unknown, place: string): JsonObject {
    if (!isJsonObject(value)) throw new Error(`${place} is not an object`);
    const seen = new Set<JsonObject>();
    let node = value;
    while (typeof node.$ref === "string") {
      const target: JsonObject | undefined = follow(this.#document, node.$ref)?.schema;
      if (!target || seen.has(target)) throw new Error(`${place} refers to ${node.$ref}, which is not in the document`);
      seen.add(target);
      node = target;
    }
    return node;
  }
}

function nameOf({ name }: JsonObject, place: string): string {
  if (typeof name !== "string") throw new Error(`${place} has no name`);
  return name;
}

function codeOf({ code }: JsonObject, place: string): number {
  if (!/^-?\d{1,15}$/.test(`${code}`)) throw new Error(`${place} has no integer code`);
  return Number(code);
}

function refuseRepeats(names: string[], what: string): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name)) throw new Error(`${what} ${JSON.stringify(name)} is listed twice`);
    seen.add(name);
  }
}
