import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { RpcError } from "../protocol/errors.js";
import { type Id, type JsonObject, requestText } from "../protocol/messages.js";
import { exceedsBytes } from "../protocol/utf8.js";
import { connectionClosed } from "../server/callback.js";
import type { Connection } from "../server/delivery.js";
import { logError } from "../server/log-error.js";
import { SOCKET_CAPACITY } from "./gateway.js";
import type { Parts } from "./parts.js";
import type { Peer } from "./records.js";

const FIRST_POLL_MS = 20;
const POLL_MS = 200;

/** A socket during one invocation. What the client sends next goes to other invocations, and is met in the store. */
export class SocketConnection implements Connection {
  readonly #parts: Parts;
  readonly #peer: Peer;
  readonly #sentAt: number;
  readonly #watches = new Set<{ id: Id; onCancel: () => void }>();
  #polling: AbortController | undefined;
  #cancelling: { ids: Set<Id>; saved: Promise<void> } | undefined;
  #lastPost: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts, peer: Peer, sentAt: number) {
    this.#parts = parts;
    this.#peer = peer;
    this.#sentAt = sentAt;
  }

  async send(text: string): Promise<void> {
    await this.#post(text);
  }

  async request(method: string, params: unknown, signal: AbortSignal): Promise<JsonObject> {
    const { records } = this.#parts;
    const { connectionId } = this.#peer;
    const id = await records.expectAnswer(connectionId);
    if (!(await this.#post(requestText(method, params, id)))) throw connectionClosed();
    for (let delayMs = FIRST_POLL_MS; ; delayMs = Math.min(2 * delayMs, POLL_MS)) {
      await pause(delayMs, signal);
      signal.throwIfAborted();
      const answer = await records.answerTo(connectionId, id, signal);
      if (answer) return answer;
    }
  }

  receive(response: JsonObject): Promise<void> {
    return this.#parts.records.answer(this.#peer.connectionId, response);
  }

  subscribe(feed: string): Promise<string> {
    return this.#parts.records.subscribe(this.#peer, feed);
  }

  unsubscribe(subscription: string): Promise<boolean> {
    return this.#parts.records.unsubscribe(this.#peer, subscription);
  }

  /** Cancelling is free of the rate limit, so a batch of cancellations shares one write. */
  cancel(ids: readonly Id[]): Promise<void> {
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

  #saveCancellations(): Promise<void> {
    const ids = [...(this.#cancelling?.ids ?? [])];
    this.#cancelling = undefined;
    return this.#parts.records.cancel(this.#peer.connectionId, ids, this.#sentAt);
  }

  async #pollCancellations(stopped: AbortSignal): Promise<void> {
    // A call that ends within the first pause costs no read.
    while (await pause(POLL_MS, stopped)) {
      try {
        const cancelled = new Set(await this.#parts.records.cancelledSince(this.#peer.connectionId, this.#sentAt));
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
