import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { Connection } from "../methods/connection.js";
import type { Context } from "../methods/context.js";
import { RpcError } from "../protocol/errors.js";
import { type Id, isResponse, type JsonObject, requestText } from "../protocol/messages.js";
import { exceedsBytes } from "../protocol/utf8.js";
import { callOf } from "../server/call-state.js";
import { type Ask, callBack, connectionClosed } from "../server/callback.js";
import { logError } from "../server/log-error.js";
import { SOCKET_CAPACITY } from "./gateway.js";
import { Lookups } from "./lookups.js";
import type { Parts } from "./parts.js";
import type { Peer } from "./records.js";

const FIRST_POLL_MS = 20;
const POLL_MS = 200;
/** Cancelling is free, so a client can pile up records. Polls slow down as they grow, and read no more than this on average. */
const CHARACTERS_PER_POLL = 1000;

/** A socket during one invocation. What the client sends next goes to other invocations, and is met in the store. */
export class SocketConnection implements Connection {
  readonly #parts: Parts;
  readonly #peer: Peer;
  readonly #sentAt: number;
  readonly #canCancel: boolean;
  readonly #lookups = new Lookups();
  readonly #watches = new Set<{ id: Id; onCancel: () => void }>();
  #polling: AbortController | undefined;
  #cancelling: { ids: Set<Id>; saved: Promise<void> } | undefined;
  #lastPost: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts, peer: Peer, sentAt: number, canCancel: boolean) {
    this.#canCancel = canCancel;
    this.#parts = parts;
    this.#peer = peer;
    this.#sentAt = sentAt;
  }

  async notify(text: string): Promise<void> {
    await this.#post(text);
  }

  callback(method: string, params: unknown, context: Context, timeoutMs: number | undefined): Promise<unknown> {
    const { records } = this.#parts;
    const { connectionId } = this.#peer;
    const ask: Ask = (signal) => {
      const sent = records.expectAnswer(connectionId).then(async (id) => {
        if (await this.#post(requestText(method, params, id))) return id;
        throw connectionClosed();
      });
      const forget = (id: string) => void callOf(context).scope.finish(records.forgetAnswer(connectionId, id), context);
      return { sent, answer: sent.then((id) => this.#awaitAnswer(id, signal).finally(() => forget(id))) };
    };
    return callBack(ask, context, timeoutMs);
  }

  receive(member: unknown): Promise<unknown> | undefined {
    if (!isResponse(member)) return undefined;
    const saved = this.#lookups.run(() => this.#parts.records.answer(this.#peer.connectionId, member));
    // A response gets no reply, so those past the bound are just dropped.
    return saved.catch((error) => this.#lookups.isSpent || Promise.reject(error));
  }

  subscribe(feed: string, { caller }: Context): Promise<string> {
    // The socket's own caller is checked at each event, but middleware may have given this call another.
    return this.#parts.records.subscribe(this.#peer, feed, caller === this.#peer.caller ? undefined : caller.expiresAt);
  }

  unsubscribe(subscription: string): Promise<boolean> {
    return this.#lookups.run(() => this.#parts.records.unsubscribe(this.#peer, subscription));
  }

  /** Cancelling is free of the rate limit, so a batch of cancellations shares one write. */
  async cancel(ids: readonly Id[]): Promise<void> {
    if (!this.#canCancel) return;
    this.#cancelling ??= { ids: new Set(), saved: nextTurn().then(() => this.#saveCancellations()) };
    for (const id of ids) this.#cancelling.ids.add(id);
    return this.#cancelling.saved;
  }

  watch(id: Id, onCancel: () => void): () => void {
    const watch = { id, onCancel };
    if (this.#watches.size === 0) {
      this.#polling = new AbortController();
      this.#pollCancellations(this.#polling.signal);
    }
    this.#watches.add(watch);
    return () => {
      this.#watches.delete(watch);
      if (this.#watches.size === 0) this.#polling?.abort();
    };
  }

  /** One after the other, so that they arrive in order. False if the client has gone. */
  #post(text: string): Promise<boolean> {
    const max = SOCKET_CAPACITY.maxBytes;
    if (exceedsBytes(text, max)) throw RpcError.limitExceeded({ limit: "responseBytes", max, executed: true });
    const posted = this.#lastPost.then(() => this.#parts.gateway.post(this.#peer.connectionId, text));
    this.#lastPost = posted.catch(() => {});
    return posted;
  }

  async #awaitAnswer(id: string, signal: AbortSignal): Promise<JsonObject> {
    for (let delayMs = FIRST_POLL_MS; ; delayMs = Math.min(2 * delayMs, POLL_MS)) {
      await pause(delayMs, signal);
      signal.throwIfAborted();
      const answer = await this.#parts.records.answerTo(this.#peer.connectionId, id, signal);
      if (answer) return answer;
    }
  }

  #saveCancellations(): Promise<void> {
    const ids = [...(this.#cancelling?.ids ?? [])];
    this.#cancelling = undefined;
    return this.#parts.records.cancel(this.#peer.connectionId, ids, this.#sentAt);
  }

  async #pollCancellations(stopped: AbortSignal): Promise<void> {
    // A call that ends within the first pause costs no read.
    for (let delayMs = POLL_MS; await pause(delayMs, stopped); ) {
      try {
        const ids = await this.#parts.records.cancelledSince(this.#peer.connectionId, this.#sentAt);
        delayMs = POLL_MS * Math.max(1, JSON.stringify(ids).length / CHARACTERS_PER_POLL);
        const cancelled = new Set(ids);
        for (const { id, onCancel } of this.#watches) if (cancelled.has(id)) onCancel();
      } catch (error) {
        logError(error, { message: "Could not look for cancellations" });
      }
    }
  }
}

/** False if the signal cut it short. */
function pause(delayMs: number, signal: AbortSignal): Promise<boolean> {
  return sleep(delayMs, true, { signal }).catch(() => false);
}
