import type { Attachment, Plugin } from "../lambda/plugin.js";
import { eventJson, type Topic } from "../methods/topic.js";
import { lazy } from "../protocol/eventual.js";
import { isJsonObject } from "../protocol/messages.js";
import type { InputOf, Schema } from "../protocol/schema.js";
import { inOrder } from "../server/events.js";
import type { WebSocketOptions } from "./options.js";

export interface WebSockets extends Plugin<"webSockets"> {
  /**
   * Publishes from outside a handler, such as from another Lambda. Rejects if the event does not fit the topic or
   * a socket message, or if the subscribers cannot be listed. A subscriber that cannot be reached is only logged.
   */
  publish<Event extends Schema>(topic: Topic<Event>, event: InputOf<Event>, key?: string): Promise<void>;
}

/** Serves an API Gateway WebSocket API, when given to `createHandler`. Nothing loads until the first use. */
export function webSockets(options: WebSocketOptions = {}): WebSockets {
  let latest = lazyHub(options);
  return {
    publish: (topic, event, key) => latest.publish(topic, key, eventJson(topic, event)),
    attach(service): Attachment {
      latest = lazyHub({ ...options, access: options.access ?? service.access?.authenticator });
      const { hub, publish } = latest;
      return {
        publish,
        serve: ({ requestContext }, delivery) =>
          isJsonObject(requestContext) && requestContext.eventType
            ? Promise.resolve(hub()).then(({ serve }) => serve(service, delivery))
            : undefined,
      };
    },
  };
}

function lazyHub(options: WebSocketOptions) {
  const hub = lazy(async () => (await import("./hub.js")).createHub(options));
  return { hub, publish: inOrder(async (feed, json) => (await hub()).fanOut.publish(feed, json)) };
}
