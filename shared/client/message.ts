import { isResponse, type JsonObject, wireText } from "../protocol/messages.js";
import { toJson } from "../protocol/serialize.js";

/**
 * Serializes a request once, and gives a function that completes it with an id.
 * Throws a TypeError if JSON cannot carry the params.
 */
export function draftRequest(method: string, params: unknown, extra?: JsonObject): (id?: number) => string {
  const members = wireText(toJson({ ...extra, jsonrpc: undefined, id: undefined, method, params })).slice(1);
  return (id) => `{"jsonrpc":"2.0",${id === undefined ? "" : `"id":${id},`}${members}`;
}

/** A proxy's `{"error": "Bad gateway"}` is not one: it has neither an id nor a version. */
export function isReply(member: unknown): member is JsonObject {
  return isResponse(member) && ("id" in member || "jsonrpc" in member);
}
