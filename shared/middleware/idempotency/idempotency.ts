import type { Context, Middleware } from "../../methods/context.js";
import { ErrorCode, originOf, type RpcError } from "../../protocol/errors.js";
import { report } from "../../server/call-state.js";
import { gateStep } from "../../server/gate-step.js";
import { dynamoStore } from "../../store/dynamodb/store.js";
import type { Store } from "../../store/keyspace.js";
import { checkPositive } from "../../store/limits.js";
import { storeRefusal } from "../store-failure.js";
import { claimKey, replay } from "./claim.js";
import { type Idempotency, readIdempotency } from "./key.js";

export interface IdempotencyOptions {
  /** How long a result is kept for repeats. Default 24 hours. */
  readonly ttlMs?: number | undefined;
  /** Default: `dynamoStore()`. */
  readonly store?: Store | undefined;
}

const DAY_MS = 86_400_000;
/** Covers the time between a call's deadline and Lambda's timeout, and clocks that differ. */
const LEASE_MARGIN_MS = 2000;
const LEASE_WITHOUT_DEADLINE_MS = 60_000;

/** The errors that leave open whether the handler did its work. Any other of its own is a considered refusal. */
const INCONCLUSIVE: readonly number[] = [
  ErrorCode.InternalError,
  ErrorCode.ResourceUnavailable,
  ErrorCode.LimitExceeded,
  ErrorCode.RequestCancelled,
];

/**
 * For methods declared `idempotent`, gives a repeat with the same key the first result. Other params, or a first call
 * that is still running, get -32019. Errors are not kept: after one, a repeat runs the handler again.
 */
export function idempotency(options: IdempotencyOptions = {}): Middleware<{ idempotency?: Idempotency }> {
  const { ttlMs = DAY_MS, store = dynamoStore() } = options;
  checkPositive("ttlMs", ttlMs);

  async function runOnce(context: Context, identity: Idempotency, run: () => Promise<unknown>): Promise<unknown> {
    const { deadline, signal } = context;
    const leaseEndsAt =
      deadline < Infinity ? Math.ceil(deadline) + LEASE_MARGIN_MS : Date.now() + LEASE_WITHOUT_DEADLINE_MS;
    const claim = await claimKey(store, { ...identity, leaseEndsAt, ttlMs }, signal).catch((failure) => {
      signal.throwIfAborted();
      throw storeRefusal(failure, "claim the idempotency key");
    });
    if ("state" in claim) return replay(claim, identity.paramsHash);

    // From here on, the handler's outcome is the truth about the call, whatever becomes of the record.
    const reportOnly = (failure: unknown) => report(context, failure);
    const result = await run().catch(async (thrown) => {
      // Another server's error, or the store's, says nothing of what the handler did before it.
      const isRefusal = originOf(thrown) === "own" && !INCONCLUSIVE.includes((thrown as RpcError).code);
      await claim.release(isRefusal).catch(reportOnly);
      throw thrown;
    });
    await claim.complete(result).then((kept) => {
      if (!kept) reportOnly(new Error("A keyed call outlived its lease, so its handler may have run twice."));
    }, reportOnly);
    return result;
  }

  const middleware: Middleware<{ idempotency?: Idempotency }> = (context, next) => {
    // A local call sees its parent's request, whose key is not its own.
    const identity = context.policy.idempotent && !context.parent ? readIdempotency(context) : undefined;
    return identity ? runOnce(context, identity, () => next({ idempotency: identity })) : next();
  };
  return gateStep(middleware, { stage: "idempotency" });
}
