import { isResponse, type JsonObject } from "../protocol/messages.js";
import { toJson } from "../protocol/serialize.js";

/**
 * Serializes a request once, and gives a function that completes it with an id.
 * Throws a TypeError if JSON cannot carry the params.
 */
export function draftRequest(method: string, params: unknown, extra?: JsonObject): (id?: number) => string {
  const members = wireText(toJson({ ...extra, jsonrpc: undefined, id: undefined, method, params })).slice(1);
  return (id) => `{"jsonrpc":"2.0",${id === undefined ? "" : `"id":${id},`}${members}`;
}

/** Escapes U+FFFD, which the server would take for a gateway's mark on bytes that did not decode. */
export function wireText(json: string): string {
  return json.replaceAll("\uFFFD", "\\ufffd");
}

/** Undefined if the text is not JSON. */
export function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A proxy's `{"error": "Bad gateway"}` is not one: it has neither an id nor a version. */
export function isReply(member: unknown): member is JsonObject {
  return isResponse(member) && ("id" in member || "jsonrpc" in member);
}
