import type { Context } from "../methods/context.js";
import type { DeclaredError } from "../methods/method.js";
import { validatorOf } from "../methods/validator.js";
import { originOf, RpcError, withData } from "../protocol/errors.js";
import { type Schema, trusted } from "../protocol/schema.js";
import { toJson } from "../protocol/serialize.js";
import { callOf } from "./call-state.js";

/** Errors whose data a schema has made. A local call's may come out through a method that declares the same. */
const madeBy = new WeakMap<RpcError, Schema>();

/** What a handler threw, with its data put through the schema that is declared for it. Data that does not fit is left out. */
export async function asDeclared(
  thrown: unknown,
  declared: readonly DeclaredError[],
  context: Context,
): Promise<unknown> {
  // The store's data is what clients retry by, and holds nothing of the application's.
  if (!(thrown instanceof RpcError) || originOf(thrown) === "store") return thrown;
  if (thrown === callOf(context).interruption) return thrown;
  const sameCode = declared.filter(({ code }) => code === thrown.code);
  const sameMessage = sameCode.filter(({ message }) => message === thrown.message);
  const candidates = sameMessage.length > 0 ? sameMessage : sameCode;
  let misfit: unknown;
  for (const { data } of candidates) {
    if (!data) continue;
    if (madeBy.get(thrown) === data) return thrown;
    try {
      const checked = await validatorOf(data).validate(thrown.data);
      const value = trusted(checked, `The data of error ${thrown.code} from ${context.method}`);
      // Middleware gets the very error that was thrown where it can, since a copy lacks a subclass's private members.
      if (isSameJson(value, thrown.data)) return thrown;
      const made = withData(thrown, value);
      madeBy.set(made, data);
      return made;
    } catch (error) {
      misfit = error;
    }
  }
  if (!misfit || candidates.some(({ data }) => !data)) return thrown;
  callOf(context).scope.report(misfit, context);
  return withData(thrown, undefined);
}

function isSameJson(one: unknown, other: unknown): boolean {
  try {
    return toJson({ data: one }) === toJson({ data: other });
  } catch {
    return false;
  }
}
