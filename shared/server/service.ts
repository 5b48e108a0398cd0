import type { Api } from "../methods/api.js";
import type { Context, Observer } from "../methods/context.js";
import type { AccessGate } from "../methods/gate.js";
import type { Publish } from "./delivery.js";
import type { Limits } from "./limits.js";

export interface Hooks {
  /** Sees the well-formed calls of each message before any runs. If it throws, each of them gets that error. */
  readonly onBatch?: ((calls: readonly Context[]) => unknown) | undefined;
  /**
   * Gets each unexpected failure: a thrown value that is no RpcError, the `cause` of one that is, another
   * server's error, a result that cannot be sent. The reply waits for it. By default it writes a JSON line with `console.error`.
   */
  readonly onError?: ((error: unknown, context: Context) => unknown) | undefined;
}

/** A server's options, checked and resolved. */
export interface Service extends Api, Hooks {
  readonly limits: Limits;
  readonly observers: readonly Observer[];
  /** The access control in the server's own middleware. */
  readonly access: AccessGate | undefined;
  /** Whether any method is under access control, be it the application's own. */
  readonly isGuarded: boolean;
  readonly hidesRemoteErrors: boolean;
  /** Reaches the subscribers whose connections this process holds itself. */
  local?: { readonly publish: Publish };
  /** Runs jobs in this process, where the delivery has no `jobs`. */
  jobs?: unknown;
}
