import type { RpcError } from "../protocol/errors.js";
import type { Eventual } from "../protocol/eventual.js";
import { parseMessage, refusedMessage } from "../protocol/parse.js";
import type { Delivery } from "./delivery.js";
import { Exchange } from "./exchange.js";
import type { Service } from "./service.js";

/**
 * Answers each call in `text` with an error and runs none. Without a text the answer is one error with id null.
 * It takes the same way as any other outcome, so that logs and metrics see it.
 */
export function refuse(
  service: Service,
  error: RpcError,
  delivery: Delivery,
  text?: string,
): Eventual<string | undefined> {
  const message = text === undefined ? refusedMessage(error) : parseMessage(text, service.limits);
  const exchange = new Exchange(service, message, delivery);
  exchange.failAll(error);
  return exchange.run();
}
