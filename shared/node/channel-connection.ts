import type { Connection } from "../methods/connection.js";
import type { Context } from "../methods/context.js";
import type { Channel } from "../protocol/channel.js";
import { RpcError } from "../protocol/errors.js";
import { type Id, isResponse, type JsonObject, requestText } from "../protocol/messages.js";
import { exceedsBytes } from "../protocol/utf8.js";
import { credentialCheck } from "../server/admission.js";
import { callOf } from "../server/call-state.js";
import { type Ask, callBack, connectionClosed } from "../server/callback.js";
import { eventNotification, tooManySubscriptions } from "../server/events.js";
import { abortable } from "../store/abort.js";
import type { Feeds } from "./feeds.js";
import { MAX_BACKLOG_BYTES } from "./stream-writer.js";

/** A connection that this process holds for its whole life, so its state is in memory. */
export class ChannelConnection implements Connection {
  readonly #channel: Channel;
  readonly #feeds: Feeds;
  readonly #maxSubscriptions: number;
  /** By id, what ends each. */
  readonly #subscriptions = new Map<string, () => void>();
  readonly #callbacks = new Map<unknown, { resolve(response: JsonObject): void; reject(error: Error): void }>();
  readonly #watches = new Set<{ id: Id; onCancel: () => void }>();
  readonly #whenGone = new Set<(reason: RpcError) => void>();
  #lastEvent: Promise<unknown> = Promise.resolve();
  #unsentEventCharacters = 0;
  #hasEnded = false;
  #isGone = false;

  constructor(channel: Channel, feeds: Feeds, maxSubscriptions: number) {
    this.#channel = channel;
    this.#feeds = feeds;
    this.#maxSubscriptions = maxSubscriptions;
  }

  /** Waits for a slow reader. Throws at once if the text is too large. */
  send(text: string): Promise<void> {
    const max = this.#channel.maxBytes;
    if (exceedsBytes(text, max)) throw RpcError.limitExceeded({ limit: "responseBytes", max, executed: true });
    return this.#channel.send(text).catch(() => this.lose());
  }

  async notify(text: string, context: Context): Promise<void> {
    await this.send(text);
    // Even a notification's handler is stopped, once it talks to nobody.
    if (this.#isGone) callOf(context).interrupt(connectionClosed());
  }

  callback(method: string, params: unknown, context: Context, timeoutMs: number | undefined): Promise<unknown> {
    const id = crypto.randomUUID();
    const ask: Ask = (signal) => {
      if (this.#hasEnded) throw connectionClosed();
      const answered = new Promise<JsonObject>((resolve, reject) => this.#callbacks.set(id, { resolve, reject }));
      return { sent: this.send(requestText(method, params, id)), answer: abortable(answered, signal) };
    };
    return callBack(ask, context, timeoutMs).finally(() => this.#callbacks.delete(id));
  }

  receive(member: unknown): Promise<void> | undefined {
    if (!isResponse(member)) return undefined;
    this.#callbacks.get(member.id)?.resolve(member);
    return Promise.resolve();
  }

  async subscribe(feed: string, context: Context): Promise<string> {
    if (this.#hasEnded) throw connectionClosed();
    if (this.#subscriptions.size >= this.#maxSubscriptions) throw tooManySubscriptions(this.#maxSubscriptions);
    const id = crypto.randomUUID();
    this.#subscriptions.set(id, this.#feeds.add(feed, this.#subscriber(id, credentialCheck(context))));
    return id;
  }

  async unsubscribe(id: string): Promise<boolean> {
    this.#subscriptions.get(id)?.();
    return this.#subscriptions.delete(id);
  }

  async cancel(ids: readonly Id[]): Promise<void> {
    const cancelled = new Set(ids);
    for (const { id, onCancel } of this.#watches) if (cancelled.has(id)) onCancel();
  }

  watch(id: Id, onCancel: () => void): () => void {
    const watch = { id, onCancel };
    this.#watches.add(watch);
    return () => this.#watches.delete(watch);
  }

  onGone(listener: (reason: RpcError) => void): () => void {
    if (this.#isGone) listener(connectionClosed());
    else this.#whenGone.add(listener);
    return () => this.#whenGone.delete(listener);
  }

  /** Nothing more will arrive. */
  end(): void {
    this.#hasEnded = true;
    for (const id of this.#subscriptions.keys()) this.unsubscribe(id);
    for (const { reject } of this.#callbacks.values()) reject(connectionClosed());
  }

  /** Nothing more will reach the other side either. */
  lose(): void {
    if (this.#isGone) return;
    this.#isGone = true;
    for (const listener of this.#whenGone) listener(connectionClosed());
    this.end();
  }

  #subscriber(id: string, isCurrent: () => Promise<boolean>): (json: string) => Promise<void> {
    return async (json) => {
      // The checks run at once, and may end in any order.
      const [checked, earlier] = [isCurrent(), this.#lastEvent];
      const turn = Promise.allSettled([checked, earlier]).then(async () => {
        if (!(await checked)) await this.unsubscribe(id);
        else if (this.#subscriptions.has(id)) this.#sendEvent(eventNotification(id, json));
      });
      this.#lastEvent = turn.catch(() => {});
      return turn;
    };
  }

  /** A publisher does not wait for a slow subscriber, so one that falls too far behind is dropped. */
  #sendEvent(text: string): void {
    const sent = this.send(text);
    this.#unsentEventCharacters += text.length;
    sent.then(() => {
      this.#unsentEventCharacters -= text.length;
    });
    if (this.#unsentEventCharacters <= MAX_BACKLOG_BYTES) return;
    this.lose();
    this.#channel.close();
  }
}
