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
  if (![message].flat().some((member) => isJsonObject(member) && "jsonrpc" in member)) {
    (await import("./unknown-event.js")).requireMessage(message);
  }
  // The payload is the caller's own text, so nobody may find in it what only a gateway can write.
  if (isJsonObject(message)) {
    const { requestContext: _claimed, ...event } = message;
    delivery.event = event;
  }
  delivery.transport = "invoke";
  delivery.capacity = { maxBytes: LAMBDA_PAYLOAD_BYTES, reservedBytes: 0, measure: utf8Length };
  return JSON.parse((await dispatch(service, messageText(message, service.limits.depth), delivery)) ?? "null");
}
