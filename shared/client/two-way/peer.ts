import type { Channel } from "../../protocol/channel.js";
import { isJsonObject, type JsonObject, requestText, tryJson } from "../../protocol/messages.js";
import { toRpcError } from "../../protocol/remote-error.js";
import { exceedsBytes } from "../../protocol/utf8.js";
import { isReply } from "../message.js";
import type { Outgoing } from "../transport.js";
import { networkError, TransportError } from "../transport-error.js";
import { throwIfAborted } from "../waiting.js";
import { type HandlerOptions, report, runHandler } from "./handlers.js";
import { ownLimit } from "./limit.js";

/** How long a call gets to show, by being answered, that an error without an id was not its own after all. */
const GRACE_MS = 2000;
/** For so long after a message that is owed no reply, the gateway's error frame may be about that message. */
const GATEWAY_TIMEOUT_MS = 30_000;

interface Pending {
  readonly resolve: (response: JsonObject) => void;
  readonly reject: (error: TransportError) => void;
  /** What the call ends with unless its reply comes. */
  suspicion?: TransportError;
  graceTimer?: ReturnType<typeof setTimeout>;
}

/** The client's end of one connection. It sends no batches: not every peer takes them, and each reply gets more room. */
export class Peer {
  readonly #channel: Channel;
  readonly #options: HandlerOptions;
  readonly #pending = new Map<number, Pending>();
  /** The calls that were in flight when an error without an id came, and how many such errors came. */
  readonly #suspects = new Set<number>();
  #unclaimed = 0;
  #notifiedAt = -Infinity;

  constructor(channel: Channel, options: HandlerOptions) {
    this.#channel = channel;
    this.#options = options;
  }

  async send({ id, text, signal }: Outgoing): Promise<JsonObject> {
    throwIfAborted(signal);
    const max = this.#channel.maxBytes;
    // API Gateway answers an oversized frame by closing the connection, under all the other calls.
    if (exceedsBytes(text, max)) throw ownLimit({ limit: "requestBytes", max, executed: false });

    return new Promise((resolve, reject) => {
      if (id === undefined) {
        this.#notifiedAt = Date.now();
        this.#channel.send(text).then(
          () => resolve({}),
          (cause) => reject(networkError(cause)),
        );
        return;
      }
      this.#pending.set(id, { resolve, reject });
      signal.addEventListener("abort", () => this.#cancel(id));
      this.#channel.send(text).catch((cause) => this.#take(id)?.reject(networkError(cause)));
    });
  }

  /** Sends what nobody waits for. It fails only on a closed channel, where it no longer matters. */
  post(text: string): void {
    this.#notifiedAt = Date.now();
    this.#channel.send(text).catch(() => {});
  }

  async receive(text: string): Promise<void> {
    const message = tryJson(text);
    const answers: Promise<string | undefined>[] = [];
    for (const member of [message].flat()) {
      if (isJsonObject(member) && typeof member.method === "string") {
        answers.push(runHandler(member, this.#options, this.#channel.maxBytes));
      } else if (isReply(member) && (member.id ?? null) !== null) this.#take(Number(member.id))?.resolve(member);
      else this.#receiveStray(member, text);
    }
    const replies = (await Promise.all(answers)).filter(Boolean).join();
    if (replies) this.post(Array.isArray(message) ? `[${replies}]` : replies);
  }

  close(error: TransportError): void {
    for (const [id, { suspicion }] of this.#pending) this.#take(id)?.reject(suspicion ?? error);
    this.#channel.close();
  }

  #take(id: number): Pending | undefined {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    clearTimeout(pending?.graceTimer);
    if (this.#suspects.delete(id)) this.#review();
    return pending;
  }

  #cancel(id: number): void {
    // An error that is counted may have been this call's.
    if (this.#suspects.has(id) && this.#unclaimed > 0) this.#unclaimed--;
    if (this.#take(id)) this.post(requestText("rpc.cancel", [id]));
  }

  /** An error with id null, or the gateway's own frame, stands in for one reply and does not say whose. */
  #receiveStray(member: unknown, body: string): void {
    // Only the cause is an RpcError: what it says, such as "did not run", may be about another call.
    const cause = isReply(member) && member.error ? { cause: toRpcError(member.error) } : undefined;
    const problem = `Got a message that names no call: ${body.slice(0, 200)}`;
    const error = new TransportError("reply", problem, { body }, cause);
    const isFailure = cause || (isJsonObject(member) && "message" in member && "connectionId" in member);
    const calls = isFailure ? [...this.#pending].filter(([, pending]) => !pending.graceTimer) : [];
    for (const [, pending] of calls) pending.suspicion ??= error;
    if (calls.length === 0 || Date.now() - this.#notifiedAt < GATEWAY_TIMEOUT_MS) {
      report(this.#options, error);
      return;
    }
    for (const [id] of calls) this.#suspects.add(id);
    this.#unclaimed++;
    this.#review();
  }

  /** Once no more suspects are left than there were errors, the errors are theirs. */
  #review(): void {
    if (this.#suspects.size > this.#unclaimed) return;
    for (const id of this.#suspects) {
      const pending = this.#pending.get(id);
      const error = pending?.suspicion;
      if (error) pending.graceTimer = setTimeout(() => this.#take(id)?.reject(error), GRACE_MS);
    }
    this.#suspects.clear();
    this.#unclaimed = 0;
  }
}
