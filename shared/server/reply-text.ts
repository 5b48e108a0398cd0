import type { Call } from "./call.js";
import type { Scope } from "./scope.js";

/** The bytes that the reply text may take. */
export function budgetOf({ service, delivery: { capacity } }: Scope): number {
  return Math.min(service.limits.responseBytes, capacity ? capacity.maxBytes - capacity.reservedBytes : Infinity);
}

/** Undefined if no call has a reply. */
export function joinReplies({ isBatch }: Scope, calls: readonly Call[]): string | undefined {
  let text = "";
  for (const call of calls) {
    if (call.text) text = text ? `${text},${call.text}` : call.text;
  }
  if (!text) return undefined;
  return isBatch ? `[${text}]` : text;
}
