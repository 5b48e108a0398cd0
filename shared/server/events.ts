import { feedName } from "../methods/topic.js";
import { RpcError } from "../protocol/errors.js";
import { startTimer } from "../protocol/timer.js";
import type { Publish } from "./delivery.js";

export const DEFAULT_MAX_SUBSCRIPTIONS = 100;

export function tooManySubscriptions(max: number): RpcError {
  return RpcError.limitExceeded({ limit: "subscriptions", max, executed: true });
}

export function eventNotification(subscription: string, json: string): string {
  return `{"jsonrpc":"2.0","method":"rpc.subscription","params":{"subscription":${JSON.stringify(subscription)},"result":${json}}}`;
}

/**
 * Hands events to `send` in the order published, however long each takes to validate. An event waits for those of its
 * own feed and its own message, but for none beyond that one's deadline.
 */
export function inOrder(send: (feed: string, json: string) => Promise<void>): Publish {
  const lastIn = new Map<unknown, Promise<void>>();

  return async (topic, key, validating, context) => {
    // A topic or key that names no feed throws below, and then nothing else would wait for the event.
    validating.catch(() => {});
    const feed = feedName(topic, key);
    const lanes = [feed, context?.batch ?? feed];
    const earlier = lanes.map((lane) => lastIn.get(lane));
    let leave = () => {};
    const turn = new Promise<void>((resolve) => {
      leave = () => {
        resolve();
        for (const lane of lanes) if (lastIn.get(lane) === turn) lastIn.delete(lane);
      };
    });
    for (const lane of lanes) lastIn.set(lane, turn);
    const timer = startTimer(leave, Math.max(0, (context?.deadline ?? Infinity) - Date.now()));

    await Promise.allSettled([validating, ...earlier]);
    const sent = validating.then((json) => send(feed, json));
    leave();
    clearTimeout(timer);
    return sent;
  };
}
