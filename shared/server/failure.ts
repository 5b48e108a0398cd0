import { RpcError } from "../protocol/errors.js";

/** What a thrown value means for the caller and for the error hook. */
export interface Failure {
  readonly error: RpcError;
  /** Whether `cause` goes to the error hook. */
  readonly isUnexpected: boolean;
  readonly cause: unknown;
}

/** Never throws. What a handler throws because of its call's `interruption` is no news. */
export function readFailure(thrown: unknown, interruption?: RpcError): Failure {
  try {
    const isMeant = thrown instanceof RpcError && Number.isInteger(thrown.code);
    const cause = isMeant ? thrown.cause : thrown;
    const isEcho = interruption && cause instanceof Error && cause.cause === interruption;
    const isUnexpected = !isEcho && (!isMeant || cause !== undefined);
    return { error: isMeant ? thrown : RpcError.internalError(), isUnexpected, cause };
  } catch {
    // Even `instanceof` can throw, on a proxy.
    return { error: RpcError.internalError(), isUnexpected: true, cause: thrown };
  }
}
