import type { Context } from "../methods/context.js";
import type { Entry } from "../methods/registry.js";
import { RpcError } from "../protocol/errors.js";
import { after, type Eventual, isPending, lazy } from "../protocol/eventual.js";
import { trusted } from "../protocol/schema.js";
import type { CallState } from "./call-state.js";

const loadDeclared = /* @__PURE__ */ lazy(() => import("./declared-error.js"));

/** Throws -32601 or -32004 unless the entry can be run. */
export function runnable(entry: Entry | undefined, name: string): Entry {
  if (!entry) throw RpcError.methodNotFound({ method: name.slice(0, 200) });
  if (!entry.disabled) return entry;
  throw RpcError.methodNotSupported({ reason: "disabled", detail: `${entry.name} is disabled here.` });
}

/** Takes a call through middleware, params, handler and result. Throws or rejects with whatever they throw. */
export function runChain(call: CallState, entry: Entry, context: Context, step = 0): Eventual<unknown> {
  const middleware = entry.middleware[step];
  if (!middleware) {
    const params = entry.readParams(context.params);
    return isPending(params)
      ? params.then((settled) => runHandler(call, entry, context, settled))
      : runHandler(call, entry, context, params);
  }

  let rest: Promise<unknown> | undefined;
  const outcome = middleware(context, (values) => {
    Object.assign(context, values);
    rest = new Promise((resolve) => resolve(runChain(call, entry, context, step + 1)));
    // Middleware may answer without waiting for the rest, whose failure then has nowhere else to go.
    rest.catch((thrown) => {
      if (call.hasEnded && !call.interruption && !context.parent) call.fail(thrown);
    });
    return rest;
  });
  if (rest && outcome === rest) return rest;
  return after(outcome, (value) => {
    if (value !== undefined) return value;
    // Answering null here would acknowledge a call that never ran.
    if (!rest) throw new TypeError(`Middleware of "${entry.name}" neither called next() nor returned a result.`);
    return rest;
  });
}

function runHandler(call: CallState, entry: Entry, context: Context, params: unknown): Eventual<unknown> {
  // The caller of a call that has failed already may have been told that it never ran.
  if (call.error && (call.interruption || !call.executed || !context.parent)) throw call.error;
  call.executed = true;
  const { definition, resultValidator: schema } = entry;
  const value = entry.declaresErrorData ? runDeclared(entry, context, params) : definition.handler(params, context);
  if (!schema) return value;
  return after(value, (settled) =>
    after(schema.validate(settled), (checked) =>
      checked.issues ? trusted(checked, `The result of ${entry.name}`) : checked.value,
    ),
  );
}

function runDeclared({ definition }: Entry, context: Context, params: unknown): Eventual<unknown> {
  async function throwDeclared(thrown: unknown): Promise<never> {
    throw await (await loadDeclared()).asDeclared(thrown, definition.errors ?? [], context);
  }
  try {
    const value = definition.handler(params, context);
    return isPending(value) ? Promise.resolve(value).catch(throwDeclared) : value;
  } catch (thrown) {
    return throwDeclared(thrown);
  }
}
