import type { Patience } from "../aws/attempts.js";
import type { StoreError } from "../errors.js";
import { limitExceeded, unavailable } from "../errors.js";

const MAX_ATTEMPTS = 6;
/** An attempt that hangs leaves time for two more. */
const ATTEMPT_SHARE = 0.4;

export function patience(timeoutMs: number): Patience {
  return {
    timeoutMs,
    maxAttempts: MAX_ATTEMPTS,
    attemptMs: (leftMs) => Math.min(leftMs, timeoutMs * ATTEMPT_SHARE),
    giveUp: (failure, cause) => ({ throttled, unknown: outcomeUnknown, refused: silent, lost: silent })[failure](cause),
  };
}

export function silent(cause?: unknown): StoreError {
  return unavailable("The database did not answer.", cause);
}

export function outcomeUnknown(cause?: unknown): StoreError {
  return unavailable("The database's reply was lost, and the write may have been applied.", cause);
}

export function throttled(cause?: unknown): StoreError {
  // Spread out, so that callers who were refused together do not return together.
  const retryAfterMs = 500 + Math.floor(Math.random() * 1000);
  return limitExceeded({ limit: "storage", max: MAX_ATTEMPTS, retryAfterMs }, cause);
}
