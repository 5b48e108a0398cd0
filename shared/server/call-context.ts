import { anonymous, type Caller } from "../methods/caller.js";
import { CALL, connectionOf } from "../methods/connection.js";
import type { Context, Policy } from "../methods/context.js";
import type { Entry } from "../methods/registry.js";
import { eventJson } from "../methods/topic.js";
import { isJsonObject, type JsonObject, requestText } from "../protocol/messages.js";
import type { CallState } from "./call-state.js";
import { runChain, runnable } from "./chain.js";
import { readFailure } from "./failure.js";
import { lend } from "./lend.js";
import { logError } from "./log-error.js";

const NO_POLICY: Policy = { public: false, scopes: [], cost: 0, idempotent: false };
/** Messages with nothing left to run but the error hook, which could go on for ever if it heard of its own local calls. */
const windingUp = new WeakSet<object>();

/**
 * The context works out each member when it is asked for, so a handler pays only for what it uses.
 * Being getters, they also cannot be overwritten by the values that middleware adds.
 */
export class CallContext implements Context {
  readonly #call: CallState;
  readonly #entry: Entry | undefined;
  readonly #name: string;
  readonly #params: object | undefined;
  #parent: Context | undefined;
  #caller: Caller | undefined;

  constructor(call: CallState, entry: Entry | undefined, name: string, params: object | undefined) {
    this.#call = call;
    this.#entry = entry;
    this.#name = name;
    this.#params = params;
  }

  get [CALL](): CallState {
    return this.#call;
  }

  get id() {
    return this.#call.request.id;
  }

  get method() {
    return this.#entry?.name ?? this.#name;
  }

  get params() {
    return this.#params;
  }

  get notification() {
    return this.id === undefined;
  }

  get extra() {
    const { member } = this.#call.request;
    const {
      jsonrpc: _version,
      id: _id,
      method: _method,
      params: _params,
      ...extra
    } = isJsonObject(member) ? member : ({} as JsonObject);
    return extra;
  }

  get extensions() {
    this.#call.extensions ??= {};
    return this.#call.extensions;
  }

  get policy() {
    return this.#entry && !this.#entry.disabled ? this.#entry.policy : NO_POLICY;
  }

  get caller() {
    this.#caller ??= this.#call.scope.delivery.caller ?? anonymous();
    return this.#caller;
  }

  /** Access control replaces the transport's caller with `next({ caller })`. */
  set caller(caller) {
    this.#caller = caller;
  }

  get transport() {
    return this.#call.scope.delivery.transport ?? "local";
  }

  get headers() {
    return this.#call.scope.delivery.headers ?? {};
  }

  get event() {
    return this.#call.scope.delivery.event;
  }

  get invocation() {
    return this.#call.scope.delivery.invocation;
  }

  get batch(): readonly Context[] {
    return this.#call.scope.batch;
  }

  get position() {
    return this.#call.scope.isBatch ? this.#call.position : undefined;
  }

  get parent() {
    return this.#parent;
  }

  get deadline() {
    return this.#call.scope.readClock().deadline;
  }

  get signal() {
    return this.#call.signal;
  }

  get call(): Context["call"] {
    const call = this.#call;
    const { scope } = call;
    return (name, params) => {
      const isFromHook = windingUp.has(scope);
      const running = this.#runLocal(name, params);
      const lent = lend(running, scope.pending, (thrown) => {
        const { isUnexpected, cause } = readFailure(thrown, this);
        windingUp.add(scope);
        if (isFromHook) logError(thrown, { method: name });
        else if (isUnexpected || !call.interruption) scope.report(isUnexpected ? cause : thrown, this);
      });
      if (!call.interruption) scope.pending.add(running, call);
      return lent;
    };
  }

  async #runLocal(name: string, params: object | undefined): Promise<unknown> {
    const entry = runnable(this.#call.scope.service.registry.find(name), name);
    const inner = new CallContext(this.#call, entry, name, params);
    inner.#parent = this;
    inner.#caller = this.#caller;
    return runChain(this.#call, entry, inner);
  }

  get publish(): Context["publish"] {
    const { scope } = this.#call;
    return (topic, event, key) => {
      const json = eventJson(topic, event);
      const send = scope.delivery.publish ?? scope.service.local?.publish;
      return scope.finish(send ? send(topic, key, json, this) : json, this);
    };
  }

  get notify(): Context["notify"] {
    const { scope } = this.#call;
    return (method, params) => scope.finish(connectionOf(this).notify(requestText(method, params), this), this);
  }

  get callback(): Context["callback"] {
    const call = this.#call;
    return (method, params, options) => {
      const asked = new Promise((resolve) =>
        resolve(connectionOf(this).callback(method, params, this, options?.timeoutMs)),
      );
      return lend(asked, call.scope.pending, (thrown) => call.fail(thrown));
    };
  }
}
