import type { Eventual } from "../protocol/eventual.js";
import { parseMessage } from "../protocol/parse.js";
import type { Delivery } from "./delivery.js";
import { Exchange } from "./exchange.js";
import type { Service } from "./service.js";

/** The one way in for every transport: message text to reply text, or undefined when there is nothing to say. */
export function dispatch(service: Service, text: string, delivery: Delivery): Eventual<string | undefined> {
  return new Exchange(service, parseMessage(text, service.limits), delivery).run();
}
