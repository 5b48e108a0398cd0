import type { Context } from "../methods/context.js";
import { originOf, RpcError, withData } from "../protocol/errors.js";
import { isJsonObject } from "../protocol/messages.js";
import { callOf } from "./call-state.js";

// Spelled out, so that a bundle has the table of codes only if the application uses it.
const UNAVAILABLE = -32002;
const LIMIT_EXCEEDED = -32005;
const KEY_CONFLICT = -32019;

/** What a thrown value means for the caller and for the error hook. */
export interface Failure {
  readonly error: RpcError;
  /** Whether `cause` goes to the error hook. */
  readonly isUnexpected: boolean;
  readonly cause: unknown;
}

/** Never throws. */
export function readFailure(thrown: unknown, context: Context): Failure {
  const { scope, interruption, executed } = callOf(context);
  let isUnexpected = true;
  try {
    if (thrown instanceof RpcError && Number.isInteger(thrown.code)) {
      if (originOf(thrown) !== "remote") {
        const { cause } = thrown;
        const error = ownAccount(thrown, executed, context);
        return { error, isUnexpected: cause !== undefined && !isEcho(cause, interruption), cause };
      }
      if (!scope.service.hidesRemoteErrors) {
        return { error: ownAccount(thrown, true, context), isUnexpected, cause: thrown };
      }
    } else isUnexpected = !isEcho(thrown, interruption);
  } catch {
    // Even `instanceof` can throw, on a proxy.
  }
  return { error: RpcError.internalError(), isUnexpected, cause: thrown };
}

/** Reports a failure once, and gives an error that every call of the batch can throw without reporting it again. */
export function shareFailure(context: Context, thrown: unknown): RpcError {
  const { error, isUnexpected, cause } = readFailure(thrown, context);
  if (!isUnexpected) return error;
  callOf(context).scope.report(cause, context);
  return new RpcError(error.code, error.message, error.data);
}

/** What a handler throws because its call was interrupted is no news. */
function isEcho(thrown: unknown, interruption: RpcError | undefined): boolean {
  return interruption !== undefined && (thrown as Error | undefined)?.cause === interruption;
}

/**
 * Clients decide by an error's data whether to send the call again, so it must speak of this call. The store cannot
 * know whether that ran, and another server or an inner call speaks of its own.
 */
function ownAccount(error: RpcError, mayHaveRun: boolean, { policy }: Context): RpcError {
  const { code, data } = error;
  if (!isJsonObject(data)) return error;
  const origin = originOf(error);
  let own = data;
  const saysIfRun = (code === LIMIT_EXCEEDED || code === UNAVAILABLE) && "executed" in data;
  if (saysIfRun && data.executed !== mayHaveRun && (mayHaveRun || origin === "store")) {
    own = { ...own, executed: mayHaveRun };
  }
  // Only in these two cases does a client take the hint as leave to run a handler again.
  if (origin === "remote" && (policy.idempotent || code === KEY_CONFLICT)) {
    own = { ...own, retryAfterMs: undefined };
  }
  return own === data ? error : withData(error, own);
}
