const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** setTimeout fires at once when given more than it can count. Such a delay sets no timer here. */
export function startTimer(run: () => void, delayMs: number): ReturnType<typeof setTimeout> | undefined {
  return delayMs <= LONGEST_TIMER_MS ? setTimeout(run, delayMs) : undefined;
}
