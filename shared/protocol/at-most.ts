import { startTimer } from "./timer.js";

/** Waits for work that never rejects, but no longer than the time. */
export function atMost(work: Promise<unknown>, timeMs: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = startTimer(resolve, timeMs);
    work.then(() => resolve(clearTimeout(timer)));
  });
}
