import { RpcError } from "../protocol/errors.js";
import type { Id } from "../protocol/messages.js";
import type { Context } from "./context.js";

/** The far end of a two-way transport. */
export interface Connection {
  /** Sends a notification, for the call with this context. */
  notify(text: string, context: Context): Promise<unknown>;
  /** As `Context.callback`. */
  callback(method: string, params: unknown, context: Context, timeoutMs: number | undefined): Promise<unknown>;
  /** Takes a member of a message that is the client's response to a callback. Gives undefined for any other. */
  receive(member: unknown): Promise<unknown> | undefined;
  /** Gives the subscription's id. Events end when the credentials of the context's caller do. */
  subscribe(feed: string, context: Context): Promise<string>;
  /** False if this connection has no such subscription. */
  unsubscribe(subscription: string): Promise<boolean>;
  cancel(ids: readonly Id[]): Promise<void>;
  /** Runs `onCancel` if the client cancels the id, until the returned function is called. */
  watch(id: Id, onCancel: () => void): () => void;
}

/** Where a context keeps its call. Registered, so that it works for middleware from a second copy of this package. */
export const CALL = Symbol.for("switchboard-rpc.call");

/** The connection that a call came over. Throws -32004 on a one-way transport. */
export function connectionOf(context: Context): Connection {
  const { connection } = (context as Context & { [CALL]: { connection: Connection | undefined } })[CALL];
  if (connection) return connection;
  const detail = `${context.method} needs a two-way transport, such as a WebSocket.`;
  throw RpcError.methodNotSupported({ reason: "transport", detail });
}
