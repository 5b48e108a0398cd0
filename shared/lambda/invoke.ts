import { messageText } from "../protocol/message-text.js";
import { isJsonObject } from "../protocol/messages.js";
import { utf8Length } from "../protocol/utf8.js";
import { dispatch } from "../server/dispatch.js";
import type { Service } from "../server/service.js";
import type { LambdaDelivery } from "./delivery.js";
import { LAMBDA_PAYLOAD_BYTES } from "./front-door.js";

/** Answers a direct invoke, whose payload is the message. Nothing to say is `null`. Rejects any other event. */
export async function serveInvoke(service: Service, delivery: LambdaDelivery): Promise<unknown> {
  const message = delivery.event;
  if (!isJsonRpcMessage(message)) throw (await import("./unknown-event.js")).unknownEvent(message);
  // The payload is the caller's own text, so nobody may find in it what only a gateway can write.
  if (isJsonObject(message)) {
    const { requestContext: _claimed, ...event } = message;
    delivery.event = event;
  }
  delivery.transport = "invoke";
  delivery.capacity = { maxBytes: LAMBDA_PAYLOAD_BYTES, reservedBytes: 0, measure: utf8Length };
  return JSON.parse((await dispatch(service, messageText(message, service.limits.depth), delivery)) ?? "null");
}

/**
 * Whether a payload is meant as JSON-RPC, however badly. Another service's event must not pass for that: an Invalid
 * Request is a successful invocation, after which the sender drops the event.
 */
function isJsonRpcMessage(event: unknown): boolean {
  return Array.isArray(event) ? event.some(isRequest) || !event.some(isJsonObject) : isRequest(event);
}

function isRequest(member: unknown): boolean {
  if (!isJsonObject(member)) return false;
  return (
    "jsonrpc" in member || ("method" in member && Object.keys(member).every((key) => /^(id|method|params)$/.test(key)))
  );
}
