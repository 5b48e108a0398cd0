import { ErrorCode, type LimitData, RpcError } from "../protocol/errors.js";
import { isJsonObject } from "../protocol/messages.js";
import { trusted } from "../protocol/schema.js";
import type { Call } from "./call.js";
import type { Context } from "./context.js";
import { after, type Eventual, isPending } from "./eventual.js";
import type { Entry } from "./registry.js";

/** Takes a call through middleware, params, handler and result. Throws or rejects with whatever they throw. */
export function runChain(call: Call, entry: Entry, context: Context, step = 0): Eventual<unknown> {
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
    // Middleware may drop this promise, and an unhandled rejection would end the process.
    rest.catch(() => {});
    return rest;
  });
  return outcome === rest ? rest : after(outcome, (value) => (value === undefined ? rest : value));
}

function runHandler(call: Call, { name, definition }: Entry, context: Context, params: unknown): Eventual<unknown> {
  // The caller of an interrupted call may have been told that it never ran.
  if (call.interruption) throw call.interruption;
  call.executed = true;
  const value = definition.handler(params, context);
  const schema = definition.result?.["~standard"];
  if (!schema) return value;
  return after(value, (settled) =>
    after(schema.validate(settled), (checked) =>
      checked.issues ? trusted(checked, `The result of ${name}`) : checked.value,
    ),
  );
}

/** A handler may pass on another call's "did not run", which is not true of its own call and would invite a retry. */
export function markExecuted(error: RpcError): RpcError {
  if (error.code !== ErrorCode.LimitExceeded || !isJsonObject(error.data) || error.data.executed !== false)
    return error;
  return new RpcError(error.code, error.message, { ...error.data, executed: true } satisfies Partial<LimitData>);
}
