import type { Channel } from "../../protocol/channel.js";
import { RpcError } from "../../protocol/errors.js";
import { isJsonObject, type JsonObject, requestText } from "../../protocol/messages.js";
import { exceedsBytes } from "../../protocol/utf8.js";
import { isReply, parseJson, toRpcError } from "../message.js";
import type { Outgoing } from "../transport.js";
import { networkError, TransportError } from "../transport-error.js";
import { type HandlerOptions, report, runHandler } from "./handlers.js";

/** How long the calls in flight get to show, by being answered, that an error without an id was not theirs. */
const GRACE_MS = 2000;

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

  constructor(channel: Channel, options: HandlerOptions) {
    this.#channel = channel;
    this.#options = options;
  }

  async send({ id, text, signal }: Outgoing): Promise<JsonObject> {
    signal.throwIfAborted();
    const max = this.#channel.maxBytes;
    // API Gateway answers an oversized frame by closing the connection, under all the other calls.
    if (exceedsBytes(text, max)) throw RpcError.limitExceeded({ limit: "requestBytes", max, executed: false });

    return new Promise((resolve, reject) => {
      if (id === undefined) {
        this.#channel.send(text).then(
          () => resolve({}),
          (cause) => reject(networkError(cause)),
        );
        return;
      }
      this.#pending.set(id, { resolve, reject });
      signal.addEventListener("abort", () => this.#take(id) && this.post(requestText("rpc.cancel", [id])));
      this.#channel.send(text).catch((cause) => this.#take(id)?.reject(networkError(cause)));
    });
  }

  /** Sends what nobody waits for. It fails only on a closed channel, where it no longer matters. */
  post(text: string): void {
    this.#channel.send(text).catch(() => {});
  }

  async receive(text: string): Promise<void> {
    const message = parseJson(text);
    const answers: Promise<string | undefined>[] = [];
    for (const member of [message].flat()) {
      if (isJsonObject(member) && typeof member.method === "string") {
        answers.push(runHandler(member, this.#options, this.#channel.maxBytes));
      } else if (isReply(member) && (member.id ?? null) !== null) this.#take(Number(member.id))?.resolve(member);
      else this.#suspectAll(member, text);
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
    return pending;
  }

  /** An error with id null, or the gateway's own frame, stands in for some call's reply and does not say whose. */
  #suspectAll(member: unknown, body: string): void {
    // Only the cause is an RpcError: what it says, such as "did not run", may be about another call.
    const cause = isReply(member) && member.error ? { cause: toRpcError(member.error) } : undefined;
    const error = new TransportError(
      "reply",
      `Got a message that names no call: ${body.slice(0, 200)}`,
      { body },
      cause,
    );
    if (this.#pending.size === 0) report(this.#options, error);
    for (const [id, pending] of this.#pending) {
      pending.suspicion ??= error;
      pending.graceTimer ??= setTimeout(() => this.#take(id)?.reject(error), GRACE_MS);
    }
  }
}
