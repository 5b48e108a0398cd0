import { isJsonObject } from "../protocol/messages.js";

/**
 * Whether a payload is meant as JSON-RPC, however badly. Another service's event must not pass for that: an Invalid
 * Request is a successful invocation, after which the sender drops the event.
 */
export function isJsonRpcMessage(event: unknown): boolean {
  return Array.isArray(event) ? event.some(isRequest) || !event.some(isJsonObject) : isRequest(event);
}

function isRequest(member: unknown): boolean {
  if (!isJsonObject(member)) return false;
  return (
    "jsonrpc" in member || ("method" in member && Object.keys(member).every((key) => /^(id|method|params)$/.test(key)))
  );
}
