import type { ApiInfo } from "../methods/api.js";
import { validatorOf } from "../methods/validator.js";
import { isJsonObject, type JsonObject } from "../protocol/messages.js";
import type { Schema } from "../protocol/schema.js";
import { toJson } from "../protocol/serialize.js";

/** What a schema accepts, or what it gives. */
export type Side = "input" | "output";

/** The [Standard JSON Schema](https://standardschema.dev/json-schema) interface. */
type Converter = Record<Side, (options: { target: string; libraryOptions: object | undefined }) => unknown>;

/** The `$comment` of a schema that says "any value" only because it could not be written. */
export const GAP = "JSON Schema cannot express what this accepts.";

const ZOD_GAPS = /^(bigint|symbol|undefined|void|date|nan|custom|function|transform|map|set)$/;

/** Each library's way of saying "any" for a field that it cannot express, where it would otherwise throw. */
function lenient(gap: object | undefined): Readonly<Record<string, object>> {
  type Zod = { zodSchema: { def?: { type: string; defaultValue?: unknown } }; jsonSchema: JsonObject };
  type Valibot = { errors: unknown; jsonSchema: object };
  return {
    zod: {
      unrepresentable: "any",
      override({ zodSchema: { def }, jsonSchema }: Zod) {
        if (ZOD_GAPS.test(def?.type ?? "")) Object.assign(jsonSchema, gap);
        // zod leaves out a default that has been through a transform, since no caller could send it.
        if (!gap || def?.type !== "default" || "default" in jsonSchema) return;
        const { defaultValue } = def;
        jsonSchema["x-default"] = isSendable(defaultValue) ? defaultValue : JSON.stringify(defaultValue, spelledOut);
      },
    },
    valibot: {
      errorMode: "ignore",
      overrideSchema: ({ errors, jsonSchema }: Valibot) => errors && { ...jsonSchema, ...gap },
    },
    arktype: { fallback: ({ base }: { base: object }) => ({ ...base, ...gap }) },
  };
}

/**
 * The schema in draft-07, which OpenRPC uses, as its library writes it or else `convert`. Undefined if neither can.
 * With a `gap`, which is added to each part that the library cannot express, it is written for `switchboard diff`.
 */
export function toJsonSchema(
  schema: Schema,
  side: Side,
  convert: ApiInfo["toJsonSchema"],
  gap?: object,
): JsonObject | undefined {
  const standard: Schema["~standard"] & { jsonSchema?: Converter } = schema["~standard"];
  try {
    const written = standard.jsonSchema
      ? standard.jsonSchema[side]({ target: "draft-07", libraryOptions: lenient(gap)[standard.vendor] })
      : convert?.(schema, side);
    return isJsonObject(written) ? JSON.parse(JSON.stringify(written, withoutUnsendable)) : undefined;
  } catch {
    return undefined;
  }
}

/** Gives what JSON would lose or refuse a form in which unlike values differ. */
function spelledOut(_key: string, value: unknown): unknown {
  if (value instanceof Map || value instanceof Set) return [...value];
  return typeof value === "bigint" || typeof value === "number" ? String(value) : value;
}

/** A BigInt default or an infinite bound costs its keyword, not the schema. */
function withoutUnsendable(_key: string, value: unknown): unknown {
  return typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value)) ? undefined : value;
}

/** JSON Schema has no word for "may be left out", so the schema is asked, just as a call without the param asks it. */
export async function isRequired(schema: Schema): Promise<boolean> {
  try {
    return (await validatorOf(schema).validate(undefined)).issues !== undefined;
  } catch {
    return true;
  }
}

/** Whether a schema that refuses null may give undefined, which is sent as null. */
export async function addsNull(schema: Schema): Promise<boolean> {
  try {
    const absent = await validatorOf(schema).validate(undefined);
    return !absent.issues && absent.value === undefined && !!(await validatorOf(schema).validate(null)).issues;
  } catch {
    return false;
  }
}

export function isSendable(value: unknown): boolean {
  try {
    toJson(value);
    return true;
  } catch {
    return false;
  }
}
