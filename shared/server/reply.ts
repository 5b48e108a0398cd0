import { RpcError } from "../protocol/errors.js";
import { after, type Eventual, lazy } from "../protocol/eventual.js";
import { toJson } from "../protocol/serialize.js";
import type { Call } from "./call.js";
import { budgetOf, joinReplies } from "./reply-text.js";
import type { Scope } from "./scope.js";

/** How much of what will never be sent a batch may hold, in characters, so that it cannot fill the memory. */
const MAX_SURPLUS = 8_000_000;

const loadOversize = /* @__PURE__ */ lazy(() => import("./oversize.js"));

/** The reply to a message whose calls have all ended: in request order, and within what the transport carries. */
export function replyTo(scope: Scope, calls: readonly Call[]): Eventual<string | undefined> {
  const text = joinReplies(scope, calls);
  if (text === undefined || text.length * 3 <= budgetOf(scope)) return text;
  return after(loadOversize(), ({ fit }) => fit(scope, calls, text));
}

/** Bounds what the calls of a batch hold as they end. */
export class BatchMemory {
  #sinceShrinking = 0;
  #keptForObservers = 0;

  /** If it gives a promise, no further call should start until that has settled. */
  add(call: Call, calls: readonly Call[]): Eventual<unknown> {
    if (!call.text) this.#trim(call);
    this.#sinceShrinking += call.text.length;
    if (this.#sinceShrinking <= MAX_SURPLUS) return undefined;
    this.#sinceShrinking = 0;
    return after(loadOversize(), ({ shrink }) => shrink(call.scope, calls));
  }

  /** A notification's result, or its error's data, is of use only to observers, who get what there is room for. */
  #trim(call: Call): void {
    if (call.scope.service.observers.length > 0 && this.#keptForObservers <= MAX_SURPLUS) {
      try {
        this.#keptForObservers += toJson(call.result ?? call.error?.data).length;
      } catch {
        // Its size cannot be told, so it is taken to be large.
        this.#keptForObservers += MAX_SURPLUS / 10;
      }
      return;
    }
    call.result = undefined;
    call.error &&= new RpcError(call.error.code, call.error.message);
  }
}
