// What becomes of a reply that may be more than the transport carries.
import { RpcError } from "../protocol/errors.js";
import { utf8Length } from "../protocol/utf8.js";
import type { Call } from "./call.js";
import type { Capacity } from "./delivery.js";
import { budgetOf, joinReplies } from "./reply-text.js";
import type { Scope } from "./scope.js";

const UNBOUNDED: Capacity = { maxBytes: Infinity, reservedBytes: 0, measure: utf8Length };

/** The text if it fits, or else the same with errors in place of as few replies as it takes. */
export function fit(scope: Scope, calls: readonly Call[], text: string): string | undefined {
  const { maxBytes, reservedBytes, measure } = scope.delivery.capacity ?? UNBOUNDED;
  if (measure(text) <= budgetOf(scope)) return text;
  if (shrink(scope, calls) <= maxBytes - reservedBytes) return joinReplies(scope, calls);

  // The transport cannot even carry an error for each id.
  const error = tooLarge(
    scope,
    calls.some((call) => call.executed),
  );
  for (const call of calls) if (call.text) call.answerWith(error);
  return calls[0]?.errorText(error, undefined, { id: null });
}

/** Puts errors in place of the replies so far that do not fit, and gives the size that is left. */
export function shrink(scope: Scope, calls: readonly Call[]): number {
  const budget = budgetOf(scope);
  if (budget === Infinity) return 0;
  const { measure } = scope.delivery.capacity ?? UNBOUNDED;
  const errors = [tooLarge(scope, false), tooLarge(scope, true)] as const;
  const errorFor = (call: Call) => errors[call.executed ? 1 : 0];
  const sizes = calls
    .filter((call) => call.text)
    .map((call) => {
      const whole = measure(call.text);
      return { call, whole, least: Math.min(whole, measure(call.errorText(errorFor(call)))) };
    });

  // Room for every call's error comes first. What is left goes to the replies, in order.
  const punctuation = scope.isBatch ? sizes.length + 1 : 0;
  let total = sizes.reduce((sum, { least }) => sum + least, punctuation);
  for (const { call, whole, least } of sizes) {
    if (whole === least || total - least + whole <= budget) total += whole - least;
    else {
      call.extensions = undefined;
      call.answerWith(errorFor(call));
    }
  }
  return total;
}

function tooLarge({ service, delivery }: Scope, executed: boolean): RpcError {
  const max = Math.min(service.limits.responseBytes, delivery.capacity?.maxBytes ?? Infinity);
  return RpcError.limitExceeded({ limit: "responseBytes", max, executed });
}
