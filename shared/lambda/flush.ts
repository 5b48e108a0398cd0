import { atMost } from "../protocol/timer.js";
import type { Delivery } from "../server/delivery.js";

/**
 * Node queues what a slow reader of stdout or stderr has not taken, and a freeze loses it. This waits until both have
 * been written, or the time is up. It gives undefined if nothing is queued.
 */
export function flushLogs(delivery: Delivery): Promise<void> | undefined {
  const queued = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0);
  if (queued.length === 0) return undefined;
  const written = queued.map((stream) => new Promise((resolve) => stream.write("", resolve)));
  return atMost(Promise.all(written), delivery.remainingMs?.() ?? Infinity);
}
