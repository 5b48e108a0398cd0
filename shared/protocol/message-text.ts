import { isObject } from "./messages.js";
import { nestsDeeperThan } from "./parse.js";

/** The text of a message that something else has parsed already. `depth` is the server's limit. */
export function messageText(message: unknown, depth: number): string {
  // JSON.stringify overflows the stack on extreme nesting. What is left after the cut is still past the limit.
  return JSON.stringify(nestsDeeperThan(message, depth + 1) ? cut(message, depth + 1) : message);
}

function cut(value: unknown, levels: number): unknown {
  if (!isObject(value)) return value;
  if (levels === 0) return [];
  if (Array.isArray(value)) return value.map((item) => cut(item, levels - 1));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, cut(item, levels - 1)]));
}
