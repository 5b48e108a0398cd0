import { isObject } from "./messages.js";

/** The part of [Standard Schema](https://standardschema.dev) that Switchboard reads. zod, valibot and arktype fit it. */
export interface Schema<Input = unknown, Output = Input> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => Validation<Output> | Promise<Validation<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

export type Validation<Output = unknown> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export type InputOf<S extends Schema> = NonNullable<S["~standard"]["types"]>["input"];
export type OutputOf<S extends Schema> = NonNullable<S["~standard"]["types"]>["output"];

/** One fault in a value. The path reads like `person.mobile[0]`, and is empty for the value as a whole. */
export interface Issue {
  readonly path: string;
  readonly message: string;
}

const MAX_ISSUE_TEXT = 500;

export function isSchema(value: unknown): value is Schema {
  return (isObject(value) || typeof value === "function") && "~standard" in value;
}

/** A schema for the library's own params, which must not depend on a schema library. */
export function checkedBy(message: string, accepts: (value: unknown) => boolean): Schema {
  function validate(value: unknown): Validation {
    return accepts(value) ? { value } : { issues: [{ message }] };
  }
  return { "~standard": { version: 1, vendor: "switchboard", validate } };
}

export function describeIssue({ path, message }: SchemaIssue, root = ""): Issue {
  let text = root;
  for (const segment of path ?? []) {
    const key = typeof segment === "object" ? segment.key : segment;
    text += typeof key === "number" ? `[${key}]` : `${text && "."}${String(key)}`;
  }
  return { path: clip(text), message: clip(message) };
}

/** For text that may quote a caller's, which can be megabytes long. */
export function clip(text: string, max = MAX_ISSUE_TEXT): string {
  return text.length > max ? `${text.slice(0, max)}…` : text;
}

/** The validated value. A failure is the program's mistake and not the caller's, so it throws a TypeError. */
export function trusted<Output>(validation: Validation<Output>, what: string): Output {
  if (!validation.issues) return validation.value;
  const faults = [...validation.issues].slice(0, 10).map((issue) => describeIssue(issue));
  const list = faults.map(({ path, message }) => (path ? `${path}: ${message}` : message)).join("; ");
  throw new TypeError(`${what} does not match its schema: ${list}`);
}
