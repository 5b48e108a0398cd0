/** setTimeout fires at once when given more than it can count. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A delay that is too long to count sets no timer. */
export function startTimer(run: () => void, delayMs: number): ReturnType<typeof setTimeout> | undefined {
  return delayMs <= LONGEST_TIMER_MS ? setTimeout(run, delayMs) : undefined;
}
