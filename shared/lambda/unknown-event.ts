import { isJsonObject } from "../protocol/messages.js";

/**
 * Throws unless an event without any `jsonrpc` member is meant as JSON-RPC, however badly. Another service's event must
 * not pass for that: an Invalid Request is a successful invocation, after which the sender drops the event.
 */
export function requireMessage(event: unknown): void {
  const isMessage = Array.isArray(event) ? event.some(isRequest) || !event.some(isJsonObject) : isRequest(event);
  if (!isMessage) throw unknownEvent(event);
}

function isRequest(member: unknown): boolean {
  return (
    isJsonObject(member) && "method" in member && Object.keys(member).every((key) => /^(id|method|params)$/.test(key))
  );
}

function unknownEvent(event: unknown): Error {
  if (isJsonObject(event) && isJsonObject(event.requestContext) && event.requestContext.eventType) {
    return new Error("Got a WebSocket event. To serve it, use createHandler(server, { webSockets: webSockets() }).");
  }
  const kind = Array.isArray(event) ? "an array of records" : typeof event;
  return new Error(
    "Unknown event: expected one from API Gateway, a Function URL or a load balancer, or a JSON-RPC message. " +
      `Got ${isJsonObject(event) ? `the keys ${JSON.stringify(Object.keys(event).slice(0, 10))}` : kind}.`,
  );
}
