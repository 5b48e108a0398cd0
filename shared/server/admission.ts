// The way in for a message: authenticate once, authorize each call, charge once for those that are authorized, run.
// Each step is taken when the first call reaches its gate, so that middleware ahead of the gate comes first, and the
// calls behind it find the outcome waiting.
import { anonymous, type Caller, hasExpired } from "../methods/caller.js";
import type { Context, Middleware } from "../methods/context.js";
import type { AccessGate, Account, RateGate } from "../methods/gate.js";
import { RpcError } from "../protocol/errors.js";
import { after, type Eventual, isPending } from "../protocol/eventual.js";
import { callOf } from "./call-state.js";
import { shareFailure } from "./failure.js";
import { gateStep } from "./gate-step.js";

/** What one access control made of a message's credentials. */
interface Standing {
  readonly gate: AccessGate;
  /** The caller that it was shown. */
  readonly presented: Caller;
  readonly caller: Caller;
  /** Why the credentials were not accepted. */
  readonly refusal?: RpcError | undefined;
}

/** One draw on a rate limit. */
interface Bill {
  readonly account: string;
  /** The error for each call that may not run. */
  readonly refusals: Promise<ReadonlyMap<Context, RpcError>>;
}

class Admission {
  /** By gate, then by the caller presented, which middleware further out may choose for each call. */
  readonly #identities = new Map<AccessGate, Map<unknown, Eventual<Standing>>>();
  readonly #standings = new Map<Context, Standing>();
  readonly #bills = new Map<RateGate, Map<Context, Bill>>();
  readonly #overLimit = new Set<Context>();

  static of(context: Context): Admission {
    const { scope } = callOf(context);
    scope.admission ??= new Admission();
    return scope.admission as Admission;
  }

  /** That of the call, or of the nearest one that made it. */
  standingOf(context: Context | undefined): Standing | undefined {
    return context && (this.#standings.get(context) ?? this.standingOf(context.parent));
  }

  authenticate(gate: AccessGate, context: Context): Eventual<Standing> {
    const outer = this.standingOf(context.parent);
    if (outer?.gate === gate) return { ...outer, caller: context.caller };
    // What another access control made of the credentials counts for nothing here.
    const presented = outer?.presented ?? context.caller;
    const key = presented.kind === "anonymous" ? presented.id : presented;
    const known = this.#identities.get(gate) ?? new Map<unknown, Eventual<Standing>>();
    const standing = known.get(key) ?? identify(gate, presented, context);
    this.#identities.set(gate, known.set(key, standing));
    return standing;
  }

  /** Throws unless the call may go on. */
  authorize(found: Standing, context: Context): void {
    // A call may have waited for its turn. A local call is part of one that is running already.
    const standing = !context.parent && hasExpired(found.caller) ? refused(found, expired()) : found;
    this.#standings.set(context, standing);
    // Set here and not through `next`, so that the log names the caller of a refused call too.
    Object.assign(context, { caller: standing.caller });
    if (allows(standing, context)) return;

    const { caller, refusal } = standing;
    if (caller.kind === "anonymous") {
      throw refusal ?? RpcError.unauthorized({ reason: `${context.method} needs credentials.` });
    }
    throw RpcError.forbidden({ missing: context.policy.scopes.filter((scope) => !caller.scopes.includes(scope)) });
  }

  /** Rejects unless the call is paid for. Free calls wait for the same promise as the rest, which keeps the order. */
  async charge(gate: RateGate, account: Account, context: Context): Promise<void> {
    const bills = this.#bills.get(gate) ?? new Map<Context, Bill>();
    this.#bills.set(gate, bills);
    let bill = bills.get(context);
    if (bill?.account !== account.id) {
      // A call that turns out to have another caller than the one who paid for it pays again, alone.
      const calls = bill ? [context] : this.#authorizedWith(context, gate).filter((call) => !bills.has(call));
      bill = this.#draw(account, calls);
      for (const call of calls) bills.set(call, bill);
    }
    const refusal = (await bill.refusals).get(context);
    if (refusal) throw refusal;
    callOf(context).isPaidFor = true;
  }

  /** The calls of the message that this call's access control allows, and that have still to pass this limit. */
  #authorizedWith(context: Context, limit: RateGate): Context[] {
    const standing = this.#standings.get(context);
    const access = callOf(context).entry?.access;
    return context.batch.filter((other) => {
      const { entry, hasEnded } = callOf(other);
      if (other === context) return true;
      if (hasEnded || this.#overLimit.has(other) || !entry?.gates.includes(limit) || entry.access !== access)
        return false;
      return !standing || allows(this.#standings.get(other) ?? standing, other);
    });
  }

  #draw(account: Account, calls: readonly Context[]): Bill {
    const refusals = account.charge(calls).then((refused) => {
      for (const call of refused.keys()) this.#overLimit.add(call);
      return refused;
    });
    return { account: account.id, refusals };
  }
}

function identify(gate: AccessGate, presented: Caller, context: Context): Eventual<Standing> {
  const { headers, event, transport } = context;
  const { admitted } = callOf(context).scope.delivery;
  const standing = { gate, presented, caller: presented };
  // A socket's credentials came once, when it connected, and only one access control saw them.
  if (admitted?.by?.authenticate === gate.authenticator.authenticate) return standing;
  // A schedule has its scopes from whoever deployed the server.
  if (admitted?.caller.kind === "schedule") return standing;
  // A stranger is one to every access control, and has no credentials to refuse.
  if (admitted?.caller.kind === "anonymous" && presented.kind === "anonymous") return standing;
  if (admitted?.caller.kind === presented.kind && admitted.caller.id === presented.id) {
    const reason =
      transport === "job"
        ? "This job was not admitted by this method's access control."
        : "This socket was not admitted by this method's access control. See `access` in webSockets().";
    return refused(standing, RpcError.unauthorized({ reason }));
  }
  const fail = (thrown: unknown) => refused(standing, shareFailure(context, thrown));
  try {
    const found = gate.identify({ caller: presented, headers, event, transport });
    return isPending(found) ? found.then((caller) => ({ ...standing, caller }), fail) : { ...standing, caller: found };
  } catch (thrown) {
    return fail(thrown);
  }
}

function refused(standing: Standing, refusal: RpcError): Standing {
  return { ...standing, caller: standing.presented.kind === "anonymous" ? standing.presented : anonymous(), refusal };
}

function allows({ gate, caller, refusal }: Standing, { policy }: Context): boolean {
  // Idempotency keys belong to their caller, so a retry that was served as anonymous would run a second time.
  return !(refusal && policy.idempotent) && gate.permits(policy, caller);
}

export function expired(): RpcError {
  return RpcError.unauthorized({ reason: "The credentials have expired." });
}

/** The middleware that stands for an access control in a chain. */
export function accessStep(gate: AccessGate): Middleware {
  const step: Middleware = (context, next) => {
    const admission = Admission.of(context);
    return after(admission.authenticate(gate, context), (standing) => {
      admission.authorize(standing, context);
      return next();
    });
  };
  return gateStep(step, gate);
}

/** The middleware that stands for a rate limit in a chain. */
export function chargeStep(gate: RateGate): Middleware {
  const step: Middleware = (context, next) => {
    // A local call is part of the work that its parent has paid for.
    const account = context.parent ? undefined : gate.accountOf(context.caller);
    if (!account) return next();
    return Admission.of(context)
      .charge(gate, account, context)
      .then(() => next());
  };
  return gateStep(step, gate);
}

/** The access control that the call has passed, if any, and why that took it for anonymous. */
export function standingOf(context: Context): Pick<Standing, "gate" | "refusal"> | undefined {
  return Admission.of(context).standingOf(context);
}

/** A check, for long after the call, of whether its caller's credentials still hold. It rejects if it cannot tell. */
export function credentialCheck(context: Context): () => Promise<boolean> {
  const standing = Admission.of(context).standingOf(context);
  const { caller } = context;
  return async () => !hasExpired(caller) && (!standing || standing.gate.isCurrent(standing.caller));
}
