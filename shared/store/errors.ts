import { ORIGIN, type Origin, RpcError } from "../protocol/errors.js";

/** A failure of the store. It knows nothing of the call that met it, so the dispatcher sets its `executed`. */
export class StoreError<Code extends number = number, Data = unknown> extends RpcError<Code, Data> {
  /** @internal */
  override get [ORIGIN](): Origin {
    return "store";
  }
}

/** The same error, as the store's. One with a `cause` is reported to the error hook. */
export function storeError({ code, message, data }: RpcError, cause?: unknown): StoreError {
  return new StoreError(code, message, data, cause === undefined ? undefined : { cause });
}

export function invalid(reason: string): StoreError {
  return storeError(RpcError.invalidInput({ reason }));
}

export function unavailable(reason: string, cause: unknown): StoreError {
  return storeError(RpcError.resourceUnavailable({ reason }), cause);
}

export function limitExceeded(
  data: { limit: string; max: number; retryAfterMs?: number },
  cause?: unknown,
): StoreError {
  // The store cannot know whether a call ran. This is the answer that is always safe, and the dispatcher corrects it.
  return storeError(RpcError.limitExceeded({ ...data, executed: true }), cause);
}
