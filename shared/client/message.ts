import { RpcError } from "../protocol/errors.js";
import { isJsonObject, isResponse, type JsonObject } from "../protocol/messages.js";
import { toJson } from "../protocol/serialize.js";

/**
 * Serializes a request once, and gives a function that completes it with an id.
 * Throws a TypeError if JSON cannot carry the params.
 */
export function draftRequest(method: string, params: unknown, extra?: JsonObject): (id?: number) => string {
  const members = toJson({ ...extra, jsonrpc: undefined, id: undefined, method, params })
    .slice(1)
    // Unescaped, this character is how a gateway marks bytes that it could not decode.
    .replaceAll("\uFFFD", "\\ufffd");
  return (id) => `{"jsonrpc":"2.0",${id === undefined ? "" : `"id":${id},`}${members}`;
}

/** Undefined if the text is not JSON. */
export function parseJson(text: string): unknown {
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

/** Takes whatever servers put in `error`. One without a numeric code gets -32603. */
export function toRpcError(error: unknown): RpcError {
  const { code, message, data }: JsonObject = isJsonObject(error) ? error : { message: error };
  const text = typeof message === "string" ? message : JSON.stringify(error);
  return typeof code === "number" ? new RpcError(code, text, data) : new RpcError(-32603, text, error);
}
