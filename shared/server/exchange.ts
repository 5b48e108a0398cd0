import { RpcError } from "../protocol/errors.js";
import { after, type Eventual, isPending } from "../protocol/eventual.js";
import type { Message, Request } from "../protocol/parse.js";
import { startTimer } from "../protocol/timer.js";
import { Call } from "./call.js";
import type { Delivery } from "./delivery.js";
import { shareFailure } from "./failure.js";
import { BatchMemory, replyTo } from "./reply.js";
import { Scope } from "./scope.js";
import type { Service } from "./service.js";

const MAX_GRACE_MS = 500;

/** One message on its way from requests to reply: schedules the calls within the limits on concurrency and time. */
export class Exchange {
  readonly #scope: Scope;
  readonly #calls: Call[];
  readonly #memory: BatchMemory | undefined;
  #next = 0;
  #running = 0;
  #isPaused = true;
  #isShrinking = false;
  #onIdle: (() => void) | undefined;

  constructor(service: Service, { requests, isBatch }: Message, delivery: Delivery) {
    // Most messages have one call, and a list that grows from nothing makes room for seventeen.
    const calls = new Array<Call>(requests.length);
    const scope = new Scope(service, delivery, isBatch, this, calls);
    this.#calls = calls;
    this.#scope = scope;
    if (isBatch) this.#memory = new BatchMemory();
    let count = 0;
    let hasRefusals = false;
    for (let position = 0; position < requests.length; position++) {
      const request = requests[position] as Request;
      const call = new Call(scope, request, position, this);
      const received = request.refusal && delivery.connection?.receive(request.member);
      if (received) scope.finish(received, call.context);
      else calls[count++] = call;
      hasRefusals ||= request.refusal !== undefined;
    }
    if (!hasRefusals) return;
    calls.length = count;
    for (const call of calls) if (call.request.refusal) call.fail(call.request.refusal);
  }

  /** Gives the reply text, if there is any. Never throws or rejects. */
  run(): Eventual<string | undefined> {
    if (this.#scope.service.onBatch && this.#calls.some((call) => !call.hasEnded)) this.#screen();
    else this.#startCalls();
    return this.#isIdle() ? this.#finish() : this.#whenIdle().then(() => this.#finish());
  }

  /** Ends every well-formed call with one failure, which is reported once. */
  failAll(thrown: unknown): void {
    let error: RpcError | undefined;
    for (const call of this.#calls) {
      if (call.request.refusal) continue;
      error ??= shareFailure(call.context, thrown);
      call.fail(error);
    }
  }

  ended(call: Call): void {
    if (call.hasStarted) this.#running--;
    const shrinking = this.#memory?.add(call, this.#calls);
    if (isPending(shrinking)) {
      this.#isShrinking = true;
      this.#scope.finish(shrinking, call.context).then(() => {
        this.#isShrinking = false;
        this.resume();
      });
    }
    this.resume();
  }

  resume(): void {
    if (!this.#isPaused) this.#startCalls();
  }

  async #screen(): Promise<void> {
    try {
      await this.#scope.service.onBatch?.(this.#scope.batch);
    } catch (thrown) {
      this.failAll(thrown);
    }
    this.#startCalls();
  }

  #startCalls(): void {
    // A call that ends at once would come back here; the loop below moves on instead.
    this.#isPaused = true;
    const scope = this.#scope;
    const { concurrency } = scope.service.limits;
    while (this.#next < this.#calls.length && this.#running < concurrency && !this.#isShrinking) {
      const call = this.#calls[this.#next++] as Call;
      if (call.hasEnded) continue;
      // Synchronous handlers keep the timer from firing, so the clock is read between them too.
      if ((this.#next > 1 || scope.clock) && Date.now() >= scope.readClock().deadline) this.#expire();
      else {
        this.#running++;
        call.start();
      }
    }
    this.#isPaused = false;
    if (this.#isIdle()) this.#onIdle?.();
  }

  #isIdle(): boolean {
    return this.#running === 0 && this.#next === this.#calls.length && this.#scope.settle();
  }

  /** The calls and the pending work have one lifetime, which ends at the deadline. */
  #whenIdle(leastMs = 0): Promise<void> {
    const scope = this.#scope;
    return new Promise((resolve) => {
      const timer = startTimer(() => this.#timeOut(), Math.max(leastMs, scope.readClock().deadline - Date.now()));
      let stopListening: (() => void) | undefined;
      this.#onIdle = () => {
        clearTimeout(timer);
        stopListening?.();
        resolve();
      };
      // Nobody was waiting for a notification, so it runs to its end.
      stopListening = scope.delivery.onGone?.((reason) => {
        this.#interrupt((call) => (call.context.notification ? undefined : reason));
      });
    });
  }

  #timeOut(): void {
    const { pending, batch } = this.#scope;
    for (const call of this.#calls) if (!call.hasEnded) pending.release(call);
    const isUnfinished = pending.isBusy;
    const reason = this.#expire();
    for (const call of this.#calls) call.abort(reason);
    if (isUnfinished && batch[0]) {
      this.#scope.report(new Error("The time ran out with local calls, events or hooks unfinished."), batch[0]);
    }
    pending.abandon();
    this.#isIdle();
    this.#onIdle?.();
  }

  #expire(): RpcError {
    this.#next = this.#calls.length;
    this.#interrupt((call) => this.#late(call.executed));
    return this.#late(true);
  }

  #late(executed: boolean): RpcError {
    const max = Math.max(0, Math.round(this.#scope.readClock().timeMs));
    return RpcError.limitExceeded({ limit: "time", max, executed });
  }

  /** All at once, so that the end of one call does not start the next. */
  #interrupt(reasonFor: (call: Call) => RpcError | undefined): void {
    const wasPaused = this.#isPaused;
    this.#isPaused = true;
    for (const call of this.#calls) {
      const reason = !call.hasEnded && reasonFor(call);
      if (reason) call.interrupt(reason);
    }
    if (!wasPaused) this.#startCalls();
  }

  #finish(): Eventual<string | undefined> {
    const text = replyTo(this.#scope, this.#calls);
    return this.#scope.service.observers.length === 0 ? text : after(text, (ready) => this.#observe(ready));
  }

  #observe(text: string | undefined): Eventual<string | undefined> {
    const scope = this.#scope;
    const context = this.#calls[0]?.context;
    if (!context) return text;
    for (const observer of scope.service.observers) {
      try {
        const observed = observer.onReply(this.#calls);
        if (isPending(observed)) scope.finish(observed, context);
      } catch (error) {
        scope.report(error, context);
      }
    }
    if (this.#isIdle()) return text;
    // A message that ran out of time is the one most worth a trace, so observers get what a host can spare before it freezes.
    return this.#whenIdle(Math.min(MAX_GRACE_MS, scope.delivery.remainingMs?.() ?? 0)).then(() => text);
  }
}
