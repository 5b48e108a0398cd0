import { ErrorCode, type LimitData, RpcError } from "../protocol/errors.js";
import { isJsonObject } from "../protocol/messages.js";

/** What a caller is told when the store fails before the handler has started. The failure is its `cause`. */
export function storeRefusal(failure: unknown, task: string): RpcError {
  if (isThrottle(failure)) return RpcError.limitExceeded({ ...failure.data, executed: false });
  const reason = `The server could not ${task}. Try again later.`;
  return RpcError.resourceUnavailable({ reason, executed: false }, { cause: failure });
}

function isThrottle(error: unknown): error is RpcError<number, LimitData> {
  return (
    error instanceof RpcError &&
    error.code === ErrorCode.LimitExceeded &&
    isJsonObject(error.data) &&
    error.data.limit === "storage"
  );
}
