import { RpcError } from "../protocol/errors.js";
import type { JsonObject } from "../protocol/messages.js";
import { toRpcError } from "../protocol/remote-error.js";
import { type HeaderValues, mergeHeaders } from "./headers.js";
import { draftRequest } from "./message.js";
import { backoffMs, leastWaitMs } from "./retry.js";
import type { Transport } from "./transport.js";
import { TransportError } from "./transport-error.js";
import { race, sleep } from "./waiting.js";

export interface CallOptions {
  /** Aborting rejects the call with the signal's reason, and ends its retries. */
  readonly signal?: AbortSignal | undefined;
  /** For each attempt. Default: the client's. */
  readonly timeoutMs?: number | undefined;
  /** The call may run twice without harm, so it is retried even if it may have run. Default: as the client lists it. */
  readonly repeatable?: boolean | undefined;
  /** Your own key, in place of a generated one. It does not turn on retries: `idempotentMethods` does. */
  readonly idempotencyKey?: string | undefined;
  /** Further members of the request, over the client's. */
  readonly extra?: JsonObject | undefined;
  /** Set over the client's. Calls share a request only if theirs are equal. A two-way transport refuses them. */
  readonly headers?: HeaderValues | undefined;
  /** Gets the reply's `extensions` member, if it has one. */
  readonly onExtensions?: ((extensions: JsonObject) => void) | undefined;
}

export interface CallerOptions<Name extends string = string, IdempotentName extends string = string> {
  /** For each attempt. Default 35,000, which outlasts API Gateway's own timeout. */
  readonly timeoutMs?: number | undefined;
  /** Further attempts after the first, where they are safe. Default 3. */
  readonly retries?: number | undefined;
  /** The wait before the first retry. It doubles each time, less a random part of up to half. Default 200. */
  readonly retryDelayMs?: number | undefined;
  /** The longest backoff. A call fails at once if the server asks for a longer wait. Default 60,000. */
  readonly maxRetryDelayMs?: number | undefined;
  /** Methods that may run twice without harm, such as reads. */
  readonly repeatableMethods?: readonly Name[] | undefined;
  /**
   * Methods that the server declares `idempotent`.
   * Each call gets a key of its own, and is retried under that key even if it may have run.
   */
  readonly idempotentMethods?: readonly IdempotentName[] | undefined;
  /** Further members of every request, such as `auth`. */
  readonly extra?: JsonObject | undefined;
}

/** Sees a call through its attempts, and gives its result. */
export type Caller = (
  method: string,
  params?: unknown,
  options?: CallOptions,
  sending?: { readonly notification?: boolean; readonly group?: number; readonly headers?: HeaderValues },
) => Promise<unknown>;

/** Waits for an earlier attempt that holds the key. If it crashed, they must outlast its lease, so they count apart. */
const MAX_CONFLICTS = 10;

// Shared by all clients, which may share a transport. Each attempt has its own id, so that neither a late reply to
// the one before nor its cancellation can be taken for this one's.
let lastId = 0;

export function createCaller(transport: Transport, settings: CallerOptions): Caller {
  const { retries = 3, retryDelayMs = 200, maxRetryDelayMs = 60_000 } = settings;
  // Calls that fail together read the same value, so they come back as one batch and not as a request each.
  let jitter = 0;

  return async (method, params, options = {}, { notification, group, headers: shared } = {}) => {
    const isKeyed = settings.idempotentMethods?.includes(method);
    const {
      timeoutMs = settings.timeoutMs ?? 35_000,
      repeatable = isKeyed || settings.repeatableMethods?.includes(method),
    } = options;
    const idempotencyKey = options.idempotencyKey || (isKeyed && freshKey());
    const extra = { ...settings.extra, ...options.extra, ...(idempotencyKey && { idempotencyKey }) };
    const textFor = draftRequest(method, params, extra);
    const headers = mergeHeaders(shared, options.headers);
    const signals = [options.signal, transport.closed];
    const timeOut = () => Promise.reject(new TransportError("timeout", `No answer to ${method} in ${timeoutMs} ms.`));

    let failures = 0;
    let conflicts = 0;
    for (;;) {
      const id = notification ? undefined : ++lastId;
      const attempt = new AbortController();
      const send = () => transport.send({ id, text: textFor(id), headers, signal: attempt.signal, group });
      jitter = Math.random();
      try {
        const { result = null, error, extensions } = await race(send, signals, timeoutMs, timeOut);
        if (extensions) options.onExtensions?.(extensions as JsonObject);
        if (error) throw toRpcError(error);
        return result;
      } catch (error) {
        attempt.abort();
        const waitMs = leastWaitMs(error, !!repeatable, !!idempotencyKey) ?? Infinity;
        const delayMs = waitMs + backoffMs(failures, retryDelayMs, maxRetryDelayMs, jitter);
        const isConflict = error instanceof RpcError && error.code === -32019;
        const mayRetry = isConflict ? retries > 0 && conflicts++ < MAX_CONFLICTS : failures++ < retries;
        if (!mayRetry || waitMs === Infinity || waitMs > maxRetryDelayMs) throw error;
        await sleep(delayMs, signals);
      }
    }
  };
}

/** Browsers have no `randomUUID` on pages served over plain HTTP, and React Native has no `crypto` at all. */
function freshKey(): string {
  const parts = globalThis.crypto?.getRandomValues?.(new Uint32Array(4));
  return (parts ?? [Date.now(), Math.random(), Math.random()]).join("-");
}
