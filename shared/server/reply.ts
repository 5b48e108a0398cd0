import { RpcError } from "../protocol/errors.js";
import { replyText } from "../protocol/serialize.js";
import { utf8Length } from "../protocol/utf8.js";
import type { Call } from "./call.js";
import type { Capacity } from "./delivery.js";
import type { Exchange } from "./exchange.js";

const UNBOUNDED: Capacity = { maxBytes: Infinity, reservedBytes: 0, measure: utf8Length };

/** The bytes that the reply text may take. */
function replyBudget({ service, delivery }: Exchange): number {
  const { maxBytes, reservedBytes } = delivery.capacity ?? UNBOUNDED;
  return Math.min(service.limits.responseBytes, maxBytes - reservedBytes);
}

function responseTooLarge({ service, delivery }: Exchange, executed: boolean): RpcError {
  const max = Math.min(service.limits.responseBytes, (delivery.capacity ?? UNBOUNDED).maxBytes);
  return RpcError.limitExceeded({ limit: "responseBytes", max, executed });
}

/** The reply to a message whose calls have all ended, in request order and within the budget. */
export function joinReplies(exchange: Exchange): string | undefined {
  const text = join(exchange);
  if (text === undefined || text.length * 3 <= replyBudget(exchange)) return text;

  const { maxBytes, reservedBytes, measure } = exchange.delivery.capacity ?? UNBOUNDED;
  if (measure(text) <= replyBudget(exchange)) return text;
  if (shrink(exchange) <= maxBytes - reservedBytes) return join(exchange);

  // The transport cannot even carry an error for each id.
  const error = responseTooLarge(
    exchange,
    exchange.calls.some((call) => call.executed),
  );
  for (const call of exchange.calls) if (call.text) call.answerWith(error);
  return replyText({ id: null }, "error", exchange.visible(error));
}

function join({ calls, isBatch }: Exchange): string | undefined {
  let text = "";
  for (const call of calls) {
    if (call.text) text = text ? `${text},${call.text}` : call.text;
  }
  if (!text) return undefined;
  return isBatch ? `[${text}]` : text;
}

/** Puts errors in place of the replies so far that do not fit, and gives the size that is left. */
export function shrink(exchange: Exchange): number {
  const budget = replyBudget(exchange);
  if (budget === Infinity) return 0;
  const { measure } = exchange.delivery.capacity ?? UNBOUNDED;
  const errors = [responseTooLarge(exchange, false), responseTooLarge(exchange, true)] as const;
  const errorFor = (call: Call) => errors[call.executed ? 1 : 0];
  const sizes = exchange.calls
    .filter((call) => call.text)
    .map((call) => {
      const whole = measure(call.text);
      return { call, whole, least: Math.min(whole, measure(call.errorText(errorFor(call)))) };
    });

  // Room for every call's error comes first. What is left goes to the replies, in order.
  const punctuation = exchange.isBatch ? sizes.length + 1 : 0;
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
