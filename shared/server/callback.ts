import type { Context } from "../methods/context.js";
import { RpcError } from "../protocol/errors.js";
import type { JsonObject } from "../protocol/messages.js";
import { toRpcError } from "../protocol/remote-error.js";
import { startTimer } from "../protocol/timer.js";
import { callOf } from "./call-state.js";

/** Sends a call to the client. `answer` gives its response, or rejects with the signal's reason once that aborts. */
export type Ask = (signal: AbortSignal) => { readonly sent: Promise<unknown>; readonly answer: Promise<JsonObject> };

export function connectionClosed(): RpcError {
  return RpcError.resourceUnavailable("The connection has closed.");
}

/** Calls the client at the far end of a connection, and gives its result or throws its error. */
export async function callBack(ask: Ask, context: Context, timeoutMs = 10_000): Promise<unknown> {
  const { signal } = context;
  signal.throwIfAborted();
  const wait = new AbortController();
  const giveUp = () =>
    wait.abort(signal.reason ?? RpcError.limitExceeded({ limit: "callbackTime", max: timeoutMs, executed: true }));
  const timer = startTimer(giveUp, timeoutMs);
  signal.addEventListener("abort", giveUp);
  try {
    const { sent, answer } = ask(wait.signal);
    // The call gets out ahead of the reply. Its answer is waited for only by a handler that wants it.
    const call = callOf(context);
    call.scope.pending.add(sent, call);
    const { result, error } = await answer;
    if (error === undefined || error === null) return result;
    throw toRpcError(error);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", giveUp);
  }
}
