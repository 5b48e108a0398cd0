import { startTimer } from "../protocol/timer.js";

/**
 * Node queues what a slow reader of stdout or stderr has not taken, and a freeze loses it. This waits until the stream
 * has been written, or the time is up.
 */
export function flush(stream: NodeJS.WriteStream, timeMs = Infinity): Promise<void> {
  return new Promise((resolve) => {
    const timer = startTimer(resolve, timeMs);
    stream.write("", () => resolve(clearTimeout(timer)));
  });
}
