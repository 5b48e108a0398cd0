import { RpcError } from "../../protocol/errors.js";
import { isId, isJsonObject, type JsonObject } from "../../protocol/messages.js";
import { RemoteError } from "../../protocol/remote-error.js";
import { replyText } from "../../protocol/serialize.js";
import { exceedsBytes } from "../../protocol/utf8.js";
import { ClientLimit } from "./limit.js";

// Declared as a method, so that a handler may name the type that it expects of its params.
type Handler = { run(params: unknown): unknown }["run"];

export interface HandlerOptions {
  /**
   * What the server may notify or call back, by method name. A callback is answered with the handler's value,
   * or with the RpcError that it throws. Other notifications are ignored, and other callbacks get -32601.
   * An error from a call that the handler made goes to `onError` too, and is passed on without its hints for retrying.
   */
  readonly handlers?: Readonly<Record<string, Handler>> | undefined;
  /** Gets what goes wrong outside any call, such as a handler's unexpected failure. Default `console.error`. */
  readonly onError?: ((error: unknown) => void) | undefined;
}

export function report({ onError = console.error }: HandlerOptions, error: unknown): void {
  try {
    onError(error);
  } catch (hookError) {
    console.error(error, hookError);
  }
}

/** Whether another call ran, and when to repeat it, says nothing of the callback, whose handler did run. */
function withoutHints(error: RpcError): RpcError {
  if (!isJsonObject(error.data)) return error;
  const { retryAfterMs: _, ...data } = error.data;
  return new RpcError(error.code, error.message, data.executed === false ? { ...data, executed: true } : data);
}

/** Runs the handler for a request from the server, and gives the reply unless it is a notification. Never rejects. */
export async function runHandler(
  request: JsonObject,
  options: HandlerOptions,
  maxBytes: number,
): Promise<string | undefined> {
  const { handlers = {} } = options;
  const method = String(request.method);
  const to = isId(request.id) ? { id: request.id } : undefined;
  if (!Object.hasOwn(handlers, method)) return to && replyText(to, "error", RpcError.methodNotFound());

  try {
    let reply: string | undefined;
    try {
      const result = await handlers[method]?.(request.params);
      reply = to && replyText(to, "result", result);
    } catch (error) {
      if (!to || !(error instanceof RpcError)) throw error;
      const isOwn = !(error instanceof RemoteError || error.cause instanceof ClientLimit);
      if (!isOwn) report(options, error);
      reply = replyText(to, "error", isOwn ? error : withoutHints(error));
    }
    if (!to || !exceedsBytes(reply ?? "", maxBytes)) return reply;
    return replyText(to, "error", RpcError.limitExceeded({ limit: "responseBytes", max: maxBytes, executed: true }));
  } catch (unexpected) {
    report(options, unexpected);
    return to && replyText(to, "error", RpcError.internalError());
  }
}
