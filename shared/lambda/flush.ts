import { atMost } from "../protocol/at-most.js";

/**
 * Node queues what a slow reader of stdout or stderr has not taken, and a freeze loses it. This waits until the streams
 * have been written, or the time is up.
 */
export function flush(streams: readonly NodeJS.WriteStream[], timeMs = Infinity): Promise<void> {
  const written = streams.map((stream) => new Promise((resolve) => stream.write("", resolve)));
  return atMost(Promise.all(written), timeMs);
}
