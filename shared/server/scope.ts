import type { Context } from "../methods/context.js";
import type { Request } from "../protocol/parse.js";
import type { Delivery } from "./delivery.js";
import { logError } from "./log-error.js";
import { Pending, type Waiter } from "./pending.js";
import type { Service } from "./service.js";

interface Member {
  readonly request: Request;
  readonly context: Context;
}

interface Clock {
  readonly timeMs: number;
  readonly deadline: number;
}

/** What the calls of one message share: where it came from, its time, and its pending work. */
export class Scope {
  declare readonly service: Service;
  declare readonly delivery: Delivery;
  declare readonly isBatch: boolean;
  /** What the gates have found out about the message. Only admission.ts knows its shape. */
  admission: unknown;
  /** Undefined until it is first read. */
  clock: Clock | undefined;
  readonly #members: readonly Member[];
  readonly #waiter: Waiter;
  #pending: Pending | undefined;
  #batch: Context[] | undefined;

  constructor(service: Service, delivery: Delivery, isBatch: boolean, waiter: Waiter, members: readonly Member[]) {
    this.service = service;
    this.delivery = delivery;
    this.isBatch = isBatch;
    this.#waiter = waiter;
    this.#members = members;
    // These count from now. The transport's own deadline can be asked for later, and a lone synchronous call needs none.
    if (delivery.timeMs !== undefined || service.limits.time < Infinity) this.readClock();
  }

  /** The well-formed calls, in order. */
  get batch(): readonly Context[] {
    this.#batch ??= this.#members.filter(({ request }) => !request.refusal).map(({ context }) => context);
    return this.#batch;
  }

  get pending(): Pending {
    this.#pending ??= new Pending(this.#waiter);
    return this.#pending;
  }

  /** To be asked when the calls have ended: whether the reply may leave. */
  settle(): boolean {
    return !this.#pending || this.#pending.settle();
  }

  readClock(): Clock {
    if (this.clock) return this.clock;
    const { delivery, service } = this;
    const timeMs = Math.min(service.limits.time, delivery.timeMs ?? Infinity, delivery.remainingMs?.() ?? Infinity);
    this.clock = { timeMs, deadline: Date.now() + timeMs };
    return this.clock;
  }

  /** Finishes the work before the reply, and reports its failure. The promise never rejects. */
  finish(work: PromiseLike<unknown>, context: Context): Promise<void> {
    const finished = Promise.resolve(work).then(
      () => {},
      (error) => this.report(error, context),
    );
    this.pending.add(finished);
    return finished;
  }

  /** Gives a failure to the error hook, or else to the log. */
  report(error: unknown, context: Context): void {
    const { onError } = this.service;
    const about = { method: context.method, id: context.id, requestId: context.invocation?.requestId };
    const reported = new Promise((resolve) => resolve(onError ? onError(error, context) : logError(error, about)));
    this.pending.add(
      reported.catch((hookError) => {
        logError(error, about);
        logError(hookError, { message: "onError failed" });
      }),
    );
  }
}
