/** setTimeout fires at once when given more than it can count. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A delay that is too long to count sets no timer. */
export function startTimer(run: () => void, delayMs: number): ReturnType<typeof setTimeout> | undefined {
  return delayMs <= LONGEST_TIMER_MS ? setTimeout(run, delayMs) : undefined;
}

/** Waits for work that never rejects, but no longer than the time. */
export function atMost(work: Promise<unknown>, timeMs: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = startTimer(resolve, timeMs);
    work.then(() => resolve(clearTimeout(timer)));
  });
}
