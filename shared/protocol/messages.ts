export type Id = string | number | null;

export interface ErrorObject {
  readonly code: number;
  readonly message: string;
  readonly data?: unknown;
}

export type JsonObject = Record<string, unknown>;

/** An array too. */
export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

export function isJsonObject(value: unknown): value is JsonObject {
  return isObject(value) && !Array.isArray(value);
}

export function isId(value: unknown): value is Id {
  return typeof value === "number" || typeof value === "string" || value === null;
}

/** Whether a message member answers a call, as opposed to making one. */
export function isResponse(member: unknown): member is JsonObject {
  return isJsonObject(member) && !("method" in member) && ("result" in member || "error" in member);
}

/** The text of a call, or of a notification when there is no id. */
export function requestText(method: string, params?: unknown, id?: Id): string {
  return JSON.stringify({ jsonrpc: "2.0", id, method, params });
}

/** Undefined if the text is not JSON. */
export function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Escapes U+FFFD, which the server would take for a gateway's mark on bytes that did not decode. */
export function wireText(json: string): string {
  return json.replaceAll("\uFFFD", "\\ufffd");
}
