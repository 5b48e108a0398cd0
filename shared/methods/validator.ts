import { isObject } from "../protocol/messages.js";
import type { Schema, SchemaIssue } from "../protocol/schema.js";

export type Validator<Output = unknown> = Pick<Schema<unknown, Output>["~standard"], "validate">;

interface ZodSchema<Output> {
  /** zod 3 has none. */
  readonly def?: object;
  safeParseAsync(value: unknown): Promise<{ data: Output; error?: { issues: SchemaIssue[] } }>;
}

/**
 * zod's Standard Schema entry first tries a synchronous run, and drops the promise that an async refinement gives it.
 * So the refinement runs twice, and its rejection ends the process. Only schemas that cannot hold one take that entry.
 */
export function validatorOf<Output>(schema: Schema<unknown, Output>): Validator<Output> {
  const standard = schema["~standard"];
  if (standard.vendor !== "zod" || !("safeParseAsync" in schema)) return standard;
  const zod = schema as ZodSchema<Output>;
  if (zod.def && isPlain(zod, new Set())) return standard;
  return {
    async validate(value) {
      const { data, error } = await zod.safeParseAsync(value);
      return error ?? { value: data };
    },
  };
}

/** The kinds of zod 4 schema that await a function of the user's, or hide what is in them. */
const AWAITING = /^(custom|transform|lazy|promise)$/;
/** zod 4's built-in checks, which have no public definition, by the names under which it exports their classes. */
const BUILT_IN_CHECK = /^\$ZodCheck(?!$|Propert)/;

/** Whether all of a zod 4 schema, or of a part of its `def`, is known to be synchronous. */
function isPlain(node: unknown, seen: Set<unknown>): boolean {
  if (!isObject(node) || seen.has(node)) return true;
  seen.add(node);
  try {
    if (!("~standard" in node)) return Object.values(node).every((part) => isPlain(part, seen));
    const { def } = node as unknown as { def: { type: string; checks?: object[]; [part: string]: unknown } };
    return (
      !AWAITING.test(def.type) &&
      !def.transform &&
      (def.checks ?? []).every((check) =>
        "def" in check ? isPlain(check, seen) : BUILT_IN_CHECK.test(check.constructor.name),
      ) &&
      // Reading a default would run its function.
      Object.keys(def).every((name) => name === "checks" || name === "defaultValue" || isPlain(def[name], seen))
    );
  } catch {
    return false;
  }
}
