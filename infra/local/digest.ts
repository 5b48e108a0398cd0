import { createHash } from "node:crypto";

/** A short, stable hexadecimal name for a JSON value. */
export function digest(value: unknown, length: number): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, length);
}
