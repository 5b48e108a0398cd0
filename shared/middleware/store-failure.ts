import { ErrorCode, originOf, type RpcError } from "../protocol/errors.js";
import { isJsonObject } from "../protocol/messages.js";
import { StoreError } from "../store/errors.js";

/** What a caller is told when the store fails on the way in. The dispatcher settles its `executed`. */
export function storeRefusal(failure: unknown, task: string): RpcError {
  if (isThrottle(failure)) return new StoreError(failure.code, failure.message, failure.data);
  const data = { reason: `The server could not ${task}. Try again later.`, executed: true };
  return new StoreError(ErrorCode.ResourceUnavailable, "Resource unavailable", data, { cause: failure });
}

function isThrottle(failure: unknown): failure is RpcError {
  const { code, data }: Partial<RpcError> = originOf(failure) ? (failure as RpcError) : {};
  return code === ErrorCode.LimitExceeded && isJsonObject(data) && data.limit === "storage";
}
