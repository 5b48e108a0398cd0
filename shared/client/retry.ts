import { type LimitData, RpcError } from "../protocol/errors.js";
import { TransportError } from "./transport-error.js";

/**
 * The least time to wait before trying a failed call again, or undefined if that is unsafe or of no use.
 * `repeatable` means that no harm is done if the call has run already.
 */
export function leastWaitMs(error: unknown, repeatable: boolean, hasKey = false): number | undefined {
  if (error instanceof TransportError) {
    const { reason, status, retryAfterMs = 0 } = error;
    const mayPass = status ? status >= 500 || status === 408 : reason !== "closed";
    return status === 429 || (repeatable && mayPass) ? retryAfterMs : undefined;
  }
  if (!(error instanceof RpcError)) return undefined;
  const { code } = error;
  const { executed, limit, retryAfterMs }: Partial<LimitData> = error.data ?? {};
  if (typeof retryAfterMs === "number") {
    // Without a key, a conflict is another call's, passed on by a handler that did run.
    const didNotRun = (code === -32019 && hasKey) || (code === -32005 && executed === false);
    return repeatable || didNotRun ? retryAfterMs : undefined;
  }
  return repeatable && (code === -32002 || (code === -32005 && limit === "time")) ? 0 : undefined;
}

/** Doubles with each failure, up to `maxMs`. `jitter`, from 0 to 1, picks a point in the upper half of that. */
export function backoffMs(failures: number, firstMs: number, maxMs: number, jitter: number): number {
  return (Math.min(firstMs * 2 ** failures, maxMs) * (1 + jitter)) / 2;
}
