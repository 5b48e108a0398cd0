import { RpcError } from "../protocol/errors.js";
import { report } from "./call-context.js";
import type { Context } from "./context.js";

/** Reports a failure once, and gives an error that every call of the batch can throw without reporting it again. */
export function shareFailure(context: Context, thrown: unknown): RpcError {
  const error = thrown instanceof RpcError ? thrown : RpcError.internalError(undefined, { cause: thrown });
  if (error.cause === undefined) return error;
  report(context, error.cause);
  return new RpcError(error.code, error.message, error.data);
}
