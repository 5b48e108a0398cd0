import { ORIGIN, type Origin, originOf, RpcError } from "./errors.js";
import { isJsonObject, type JsonObject } from "./messages.js";

/** An error that the other side answered with: a server to a client, or a client to a callback. */
export class RemoteError<Code extends number = number, Data = unknown> extends RpcError<Code, Data> {
  /** @internal */
  override get [ORIGIN](): Origin {
    return "remote";
  }

  // biome-ignore-start lint/complexity/noThisInStatic: subclasses inherit this, and each must be told apart.
  /** @internal */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === RemoteError ? originOf(value) === "remote" : super[Symbol.hasInstance](value);
  }
  // biome-ignore-end lint/complexity/noThisInStatic: as above.
}

/** Takes whatever the other side put in a response's `error`. One without an integer code gets -32603. */
export function toRpcError(error: unknown): RemoteError {
  const { code, message, data }: JsonObject = isJsonObject(error) ? error : { message: error };
  const text = typeof message === "string" ? message : JSON.stringify(error);
  return Number.isInteger(code) ? new RemoteError(code as number, text, data) : new RemoteError(-32603, text, error);
}
