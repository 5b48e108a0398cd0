import { clip } from "../protocol/schema.js";

const MAX_CAUSES = 5;
/** An id, a method's name or an error's message may be a caller's text, megabytes long. */
const MAX_NAME = 200;
const MAX_TEXT = 8000;

/** Writes a failure as one JSON line, so that a caller's text in a message cannot pass for another log entry. */
export function logError(error: unknown, about: object): void {
  const line = { level: "error", message: "Unexpected failure", ...about, error: describe(error) };
  console.error(JSON.stringify(line, shorten));
}

function shorten(key: string, value: unknown): unknown {
  return typeof value === "string" ? clip(value, key === "id" || key === "method" ? MAX_NAME : MAX_TEXT) : value;
}

/** Errors of another realm too, as Node's own are in jest. */
function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}

function describe(error: unknown, causes = MAX_CAUSES): unknown {
  try {
    if (isError(error)) {
      const cause = error.cause !== undefined && causes > 0 ? describe(error.cause, causes - 1) : undefined;
      const { name, message, stack, code } = error as Error & { code?: unknown };
      const known = typeof code === "number" ? code : undefined;
      return { name: String(name), code: known, message: String(message), stack: String(stack), cause };
    }
    return JSON.stringify(error) ?? String(error);
  } catch {
    return `a thrown ${typeof error} that cannot be printed`;
  }
}
