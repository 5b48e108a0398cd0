import { isJsonObject } from "../protocol/messages.js";
import { nestsDeeperThan } from "../protocol/parse.js";
import { utf8Length } from "../protocol/utf8.js";
import { dispatch } from "../server/dispatch.js";
import type { Service } from "../server/service.js";
import type { LambdaDelivery } from "./delivery.js";
import { LAMBDA_PAYLOAD_BYTES } from "./front-door.js";

export function isJsonRpcMessage(event: unknown): boolean {
  return Array.isArray(event) || (isJsonObject(event) && ("jsonrpc" in event || "method" in event));
}

/** Answers a direct invoke, whose payload is the message. Nothing to say is `null`. */
export async function serveInvoke(service: Service, delivery: LambdaDelivery): Promise<unknown> {
  delivery.transport = "invoke";
  delivery.capacity = { maxBytes: LAMBDA_PAYLOAD_BYTES, reservedBytes: 0, measure: utf8Length };
  // JSON.stringify overflows the stack on extreme nesting. What is left after the cut is still past the limit.
  const levels = service.limits.depth + 1;
  const message = nestsDeeperThan(delivery.event, levels) ? cut(delivery.event, levels) : delivery.event;
  return JSON.parse((await dispatch(service, JSON.stringify(message), delivery)) ?? "null");
}

function cut(value: unknown, levels: number): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (levels === 0) return [];
  if (Array.isArray(value)) return value.map((item) => cut(item, levels - 1));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, cut(item, levels - 1)]));
}
