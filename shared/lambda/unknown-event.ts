import { isJsonObject } from "../protocol/messages.js";

/** Says why an event that is not a message, and that no front door or plugin has taken, cannot be served. */
export function unknownEvent(event: unknown): Error {
  if (isJsonObject(event) && isJsonObject(event.requestContext) && event.requestContext.eventType) {
    return new Error("Got a WebSocket event. To serve it, use createHandler(server, { webSockets: webSockets() }).");
  }
  const kind = Array.isArray(event) ? "an array of records" : typeof event;
  return new Error(
    "Unknown event: expected one from API Gateway, a Function URL or a load balancer, or a JSON-RPC message. " +
      `Got ${isJsonObject(event) ? `the keys ${JSON.stringify(Object.keys(event).slice(0, 10))}` : kind}.`,
  );
}
