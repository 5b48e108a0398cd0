import { abortable } from "./abort.js";
import type { Keyspace, StoreOptions } from "./keyspace.js";
import { checkPositive } from "./limits.js";

export interface Sequence {
  /** An integer from 1 up that nobody else gets, and greater than any that this object gave before. */
  next(options?: StoreOptions): Promise<number>;
}

/**
 * Unique integers, reserved from the counter at `key` in blocks of `blockSize` (default 100), or as many as are being
 * waited for. What a process leaves unused becomes a gap. Create it once per process, not once per call.
 */
export function sequence(counters: Pick<Keyspace, "add">, key: string, { blockSize = 100 } = {}): Sequence {
  checkPositive("blockSize", blockSize);
  let last = 0;
  let end = 0;
  let waiting = 0;
  let reserving: Promise<void> | undefined;

  async function reserve(): Promise<void> {
    const size = Math.max(blockSize, waiting);
    end = await counters.add(key, size);
    last = end - size;
  }

  return {
    async next({ signal } = {}) {
      signal?.throwIfAborted();
      waiting++;
      try {
        while (last === end) {
          reserving ??= reserve().finally(() => {
            reserving = undefined;
          });
          await abortable(reserving, signal);
        }
        return ++last;
      } finally {
        waiting--;
      }
    },
  };
}
