import type { Outcome } from "../methods/context.js";
import type { Entry } from "../methods/registry.js";
import { RpcError } from "../protocol/errors.js";
import { isPending } from "../protocol/eventual.js";
import type { JsonObject } from "../protocol/messages.js";
import type { Request } from "../protocol/parse.js";
import { replyText } from "../protocol/serialize.js";
import { CallContext } from "./call-context.js";
import type { CallState } from "./call-state.js";
import { runChain, runnable } from "./chain.js";
import { readFailure } from "./failure.js";
import type { Scope } from "./scope.js";

/** The life of one member of a message: waiting, running, then ended for good with a result or an error. */
export class Call implements CallState, Outcome {
  // Without `declare`, each of these would be written twice for every call.
  declare readonly scope: Scope;
  declare readonly request: Request;
  declare readonly position: number;
  declare readonly entry: Entry | undefined;
  declare readonly context: CallContext;

  hasStarted = false;
  hasEnded = false;
  executed = false;
  isPaidFor = false;
  result: unknown;
  error: RpcError | undefined;
  interruption: RpcError | undefined;
  extensions: JsonObject | undefined;
  durationMs = 0;
  /** The reply. A notification has none. */
  text = "";

  readonly #scheduler: { ended(call: Call): void };
  #startedAt = 0;
  #controller: AbortController | undefined;
  #stopWatching: (() => void) | undefined;

  constructor(scope: Scope, request: Request, position: number, scheduler: { ended(call: Call): void }) {
    this.scope = scope;
    this.request = request;
    this.position = position;
    this.entry = scope.delivery.entry ?? scope.service.registry.find(request.method);
    this.context = new CallContext(this, this.entry, request.method, request.params);
    this.#scheduler = scheduler;
    // From now and not from its start, or a call that waits its turn would miss its cancellation.
    if (this.entry?.definition.cancellable && request.id !== undefined) {
      this.#stopWatching = this.connection?.watch(request.id, () => this.interrupt(RpcError.requestCancelled()));
    }
  }

  get known(): boolean {
    return this.entry !== undefined;
  }

  get isFree(): boolean {
    return this.context.policy.cost === 0 || !(this.isPaidFor || this.executed || !this.error);
  }

  get connection() {
    return this.scope.delivery.connection;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.interruption) this.#controller.abort(this.interruption);
    return this.#controller.signal;
  }

  start(): void {
    this.hasStarted = true;
    if (this.scope.service.observers.length > 0) this.#startedAt = performance.now();
    try {
      const value = runChain(this, runnable(this.entry, this.request.method), this.context);
      if (!isPending(value)) this.#succeed(value);
      else {
        Promise.resolve(value).then(
          (result) => this.#succeed(result),
          (thrown) => this.fail(thrown),
        );
      }
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  interrupt(reason: RpcError): void {
    if (this.hasEnded) return;
    this.interruption = reason;
    // Its local calls are given up with it.
    this.scope.pending.release(this);
    this.fail(reason);
    this.abort(reason);
  }

  /** Aborts the signal, which local calls may still be using after the call's end. */
  abort(reason: RpcError): void {
    this.interruption ??= reason;
    this.#controller?.abort(reason);
  }

  fail(thrown: unknown): void {
    const { error, isUnexpected, cause } = readFailure(thrown, this.context);
    if (isUnexpected) this.scope.report(cause, this.context);
    if (this.hasEnded) return;
    this.answerWith(error);
    this.#end();
  }

  /** Makes an error the reply, in place of any other. */
  answerWith(error: RpcError): void {
    this.result = undefined;
    this.error = error;
    if (this.request.id === undefined) return;
    try {
      this.text = this.errorText(error, this.extensions);
    } catch (unsendable) {
      this.scope.report(unsendable, this.context);
      this.error = RpcError.internalError();
      this.text = this.errorText(this.error);
    }
  }

  errorText(
    { code, message, data }: RpcError,
    extensions?: JsonObject,
    to: Pick<Request, "id"> = this.request,
  ): string {
    const visible = { code, message, data: this.scope.service.hideErrorData ? undefined : data };
    return this.#write(to, "error", visible, extensions);
  }

  get #write() {
    return this.scope.delivery.write ?? replyText;
  }

  #succeed(result: unknown): void {
    if (this.hasEnded) return;
    try {
      if (this.request.id !== undefined) this.text = this.#write(this.request, "result", result, this.extensions);
    } catch (unsendable) {
      // The extensions may be what could not be sent.
      this.extensions = undefined;
      this.fail(unsendable);
      return;
    }
    this.result = result;
    this.#end();
  }

  #end(): void {
    this.hasEnded = true;
    if (this.#startedAt > 0) this.durationMs = performance.now() - this.#startedAt;
    this.#stopWatching?.();
    this.#scheduler.ended(this);
  }
}
