import type { Authenticator, Caller, RequestHeaders, Transport } from "../methods/caller.js";
import type { Connection } from "../methods/connection.js";
import type { Context, Invocation } from "../methods/context.js";
import type { Entry } from "../methods/registry.js";
import type { Topic } from "../methods/topic.js";
import type { RpcError } from "../protocol/errors.js";
import type { JobFacts } from "../protocol/jobs.js";
import type { replyText } from "../protocol/serialize.js";

/** What `server.handle` can be told about a message. */
export interface HandleOptions {
  /** Default anonymous. */
  readonly caller?: Caller | undefined;
  /** Names in any case. */
  readonly headers?: RequestHeaders | undefined;
  /** How long the calls may take. The lower of this and `limits.time` counts. */
  readonly timeMs?: number | undefined;
}

/** All that a transport tells the dispatcher. Members may be getters: each is read only when a call needs it. */
export interface Delivery extends HandleOptions {
  readonly transport?: Transport;
  readonly event?: unknown;
  readonly invocation?: Invocation | undefined;
  readonly capacity?: Capacity | undefined;
  readonly connection?: Connection | undefined;
  readonly publish?: Publish | undefined;
  /** What runs the jobs that the message starts. Only shared/jobs knows its shape. */
  readonly jobs?: unknown;
  /** Runs in place of the method that the message names, as a job's work does in place of its start. */
  readonly entry?: Entry;
  /** Told of the job that the message starts or reads. */
  readonly onJob?: ((job: JobFacts) => unknown) | undefined;
  /** Writes the reply, for a protocol that carries outcomes in its own way. The limits on size hold for what it gives. */
  readonly write?: typeof replyText;
  /** Where the message has no credentials of its own: the caller from earlier, and who authenticated it, if anyone did. */
  readonly admitted?: { readonly caller: Caller; readonly by: Authenticator | undefined } | undefined;
  /** How much longer the transport can wait for the reply. */
  remainingMs?(): number | undefined;
  /** Runs the listener if no reply can reach the sender any more, until the returned function is called. */
  onGone?(listener: (reason: RpcError) => void): () => void;
}

/** How large a reply the transport carries. */
export interface Capacity {
  readonly maxBytes: number;
  /** The part of `maxBytes` kept for the transport's own envelope. */
  readonly reservedBytes: number;
  /** The bytes that a piece of reply text takes up, at most three per character. */
  measure(text: string): number;
}

/** Sends an event to the subscribers of a topic and key, once it has been validated and written as JSON. */
export type Publish = (
  topic: Topic,
  key: string | undefined,
  json: Promise<string>,
  context?: Context,
) => Promise<void>;
