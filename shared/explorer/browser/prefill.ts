import type { ExamplePairing, JsonSchema, MethodObject, NamedSchemas } from "../../discovery/open-rpc-types.js";
import { alternatives, resolve } from "../../discovery/resolve.js";
import { layOut } from "./json-text.js";

const MAX_SAMPLE_LENGTH = 64;

const BY_FORMAT = new Map([
  ["date-time", "2030-01-31T12:00:00Z"],
  ["date", "2030-01-31"],
  ["time", "12:00:00Z"],
  ["duration", "PT1H"],
  ["email", "ada@example.com"],
  ["uri", "https://example.com/"],
  ["uuid", "00000000-0000-4000-8000-000000000000"],
  ["ipv4", "192.0.2.1"],
  ["ipv6", "2001:db8::1"],
  ["base64", "aGVsbG8="],
]);

/** A request for the editor. `params` is JSON text. */
export function requestText(method: string, params: string | undefined): string {
  const text = `{"jsonrpc":"2.0","id":1,"method":${JSON.stringify(method)}${params ? `,"params":${params}` : ""}}`;
  return layOut(text)?.join("") ?? text;
}

/** The params of an example, as JSON text. */
export function exampleParams({ params, "x-params": whole }: ExamplePairing): string | undefined {
  return whole ? JSON.stringify(whole) : objectText(params.map(({ name, value }) => [name, value]));
}

/** The first example's params, or else made-up ones: those that are required, and those that have a default. */
export function firstParams(method: MethodObject, named: NamedSchemas): string | undefined {
  if (method.examples?.[0]) return exampleParams(method.examples[0]);
  if (method["x-params"]) return JSON.stringify(sample(method["x-params"].schema, named, []) ?? {});
  const shown = method.params.filter(({ required, schema }) => required || schema.default !== undefined);
  return objectText(shown.map(({ name, schema }) => [name, sample(schema, named, []) ?? null]));
}

function objectText(entries: [string, unknown][]): string | undefined {
  return entries.length > 0 ? JSON.stringify(Object.fromEntries(entries)) : undefined;
}

/** A value that fits the schema, patterns aside. Undefined where it would have to hold a type that is `within` it. */
function sample(given: JsonSchema, named: NamedSchemas, within: readonly string[]): unknown {
  const schema = resolve(given, named);
  const stated = [schema.default, schema.examples?.[0], schema.const, schema.enum?.[0]].find((v) => v !== undefined);
  if (stated !== undefined) return stated;
  if (schema.name && within.includes(schema.name)) return undefined;
  const inner = (each: JsonSchema) => sample(each, named, schema.name ? [...within, schema.name] : within);

  const options = alternatives(schema);
  if (options[0] !== schema) {
    let fallback: null | undefined;
    for (const option of options) {
      const value = inner(option);
      if (value === null) fallback = null;
      else if (value !== undefined) return value;
    }
    return fallback;
  }
  if (schema.allOf) return Object.assign({}, ...schema.allOf.map(inner));

  switch (schema.type) {
    case "object": {
      const entries = (schema.required ?? []).map((name) => [name, inner(schema.properties?.[name] ?? {})]);
      return entries.some(([, value]) => value === undefined) ? undefined : Object.fromEntries(entries);
    }
    case "array": {
      if (Array.isArray(schema.items)) return schema.items.map(inner);
      const item = inner(schema.items ?? {});
      const length = Math.min(schema.minItems || 1, schema.maxItems ?? Infinity, MAX_SAMPLE_LENGTH);
      return item === undefined ? [] : Array.from({ length }, () => item);
    }
    case "string": {
      const text = "text".padEnd(Math.min(schema.minLength ?? 0, MAX_SAMPLE_LENGTH), "x").slice(0, schema.maxLength);
      return BY_FORMAT.get(schema.format ?? "") ?? text;
    }
    case "number":
    case "integer":
      return sampleNumber(schema);
    default:
      return schema.type === "boolean" ? false : null;
  }
}

function sampleNumber(schema: JsonSchema): number {
  const { minimum = -Infinity, maximum = Infinity, exclusiveMinimum = -Infinity, exclusiveMaximum = Infinity } = schema;
  const low = Math.max(minimum, exclusiveMinimum);
  const high = Math.min(maximum, exclusiveMaximum);
  const fits = (n: number) => n >= minimum && n <= maximum && n > exclusiveMinimum && n < exclusiveMaximum;
  const nearest = low >= 1 ? [Math.ceil(low), Math.floor(low) + 1] : [1, Math.floor(high), Math.ceil(high) - 1];
  return nearest.find(fits) ?? (low + high) / 2;
}
