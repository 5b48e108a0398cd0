import type { RpcError } from "../protocol/errors.js";
import type { Eventual } from "../protocol/eventual.js";
import type { Authenticator, Caller, Credentials } from "./caller.js";
import type { Context, Middleware, Policy } from "./context.js";

/** Tells who is calling, and what they may call. */
export interface AccessGate {
  readonly stage: "accessControl";
  readonly authenticator: Authenticator;
  /** Whose tokens it takes, if it verifies any. */
  readonly issuer?: string | undefined;
  /** As the authenticator's `authenticate`, but without a promise if none is needed. */
  identify(credentials: Credentials): Eventual<Caller>;
  /** Whether a caller from an earlier message still holds. Rejects if that cannot be found out. */
  isCurrent(caller: Caller): Promise<boolean>;
  permits(policy: Policy, caller: Caller): boolean;
}

/** Counts what callers draw. */
export interface RateGate {
  readonly stage: "rateLimit";
  /** Sets apart limits that share a chain. */
  readonly name: string;
  /** Undefined for a caller without a limit. */
  accountOf(caller: Caller): Account | undefined;
}

export interface Account {
  /** The same for callers who share a count and a limit. */
  readonly id: string;
  /** Pays for these calls, and gives the error for each that may not run. Never rejects. */
  charge(calls: readonly Context[]): Promise<ReadonlyMap<Context, RpcError>>;
}

/** What a built-in middleware is to the server, which takes each message through the gates in this order. */
export type Gate = AccessGate | RateGate | { readonly stage: "idempotency" };

/** A built-in middleware. Each brings the check on their order, which a server without any has no use for. */
export interface GateStep {
  readonly gate: Gate;
  checkOrder(method: string, gates: readonly Gate[]): void;
}

/** The gates in a method's chain. Throws if they are out of order, or one is there twice. */
export function gatesOf(method: string, chain: readonly Middleware[]): Gate[] {
  const steps = chain.filter((each): each is Middleware & GateStep => "checkOrder" in each);
  const gates = steps.map(({ gate }) => gate);
  steps[0]?.checkOrder(method, gates);
  return gates;
}
