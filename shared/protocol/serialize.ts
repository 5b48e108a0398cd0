import { type Id, isObject, type JsonObject } from "./messages.js";

/** Like JSON.stringify, but throws where that would lose a value in silence. `undefined` is `null`. */
export function toJson(value: unknown): string {
  if (typeof value === "number" && Number.isFinite(value)) return `${value}`;
  const json: string | undefined = JSON.stringify(value ?? null);
  if (json === undefined) throw new TypeError(`JSON cannot carry a ${typeof value}.`);
  // Whatever was lost has left one of these behind.
  if (json.includes("null") || json.includes("{}")) assertLossless(value);
  return json;
}

function assertLossless(original: unknown): void {
  const toJSON = isObject(original) && (original as JsonObject).toJSON;
  const value: unknown = typeof toJSON === "function" ? toJSON.call(original) : original;
  if (typeof value === "number" && !Number.isFinite(value)) throw new TypeError(`JSON cannot carry ${value}.`);
  if (!isObject(value)) return;
  if (value instanceof Map || value instanceof Set || value instanceof Promise) {
    throw new TypeError(`JSON cannot carry a ${value[Symbol.toStringTag]}.`);
  }
  for (const item of Array.isArray(value) ? value : Object.values(value)) assertLossless(item);
}

interface Addressee {
  readonly id: Id | undefined;
  readonly idSource?: string | undefined;
}

/** One reply. Throws if JSON cannot carry the value or the extensions. */
export function replyText(to: Addressee, kind: "result" | "error", value: unknown, extensions?: JsonObject): string {
  const id = to.idSource ?? toJson(to.id);
  const tail = extensions && Object.keys(extensions).length > 0 ? `,"extensions":${toJson(extensions)}}` : "}";
  return `{"jsonrpc":"2.0","id":${id}${kind === "result" ? ',"result":' : ',"error":'}${toJson(value)}${tail}`;
}
