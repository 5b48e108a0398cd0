import type { AddedBy, Context, Middleware } from "../methods/context.js";
import {
  type Answer,
  type Declaration,
  type DeclaredError,
  type Definition,
  type Method,
  toMethod,
} from "../methods/method.js";
import type { ParamsOutput, ParamsSpec } from "../methods/params.js";
import { lazy } from "../protocol/eventual.js";
import type { JobHandle } from "../protocol/jobs.js";
import { checkedBy, type InputOf, isSchema, type OutputOf, type Schema } from "../protocol/schema.js";
import type { JobContext, Work } from "./context.js";

/** Each attempt takes a delivery of the job's message, of which the construct's queue allows 100. */
const MAX_ATTEMPTS = 20;

/** `job`, for handlers that expect `Needs` in their context. */
export type JobBuilder<Needs> = <
  Params extends ParamsSpec = undefined,
  Result extends Schema | undefined = undefined,
  Progress extends Schema | undefined = undefined,
  const Errors extends readonly DeclaredError[] = [],
  List extends readonly Middleware[] = Middleware[],
  const Returns extends Answer<Result> = Answer<Result>,
  Idempotent extends boolean = false,
>(
  definition: Declaration<Params, Errors, List> & {
    /** The handler's value is validated, and the validated value is what is kept. */
    readonly result?: Result;
    /** What the handler passes to `progress`. Default: any JSON. */
    readonly progress?: Progress;
    /** A repeat with the same key gets the same job. Needs the idempotency middleware. Default false. */
    readonly idempotent?: Idempotent;
    /** How often the handler is started before a crash, a timeout or an unexpected failure is final. Default 3, at most 20. */
    readonly attempts?: number;
    readonly handler: (
      params: ParamsOutput<NoInfer<Params>>,
      context: Context &
        JobContext<Progress extends Schema ? InputOf<Progress> : unknown> &
        Needs &
        AddedBy<NoInfer<List>>,
    ) => Returns | PromiseLike<Returns>;
  },
) => Method<{
  params: NoInfer<Params>;
  result: JobHandle;
  errors: NoInfer<Errors>[number];
  event: never;
  needs: Needs;
  idempotent: NoInfer<Idempotent>;
  job: {
    result: Result extends Schema ? OutputOf<Result> : Awaited<Returns>;
    progress: Progress extends Schema ? OutputOf<Progress> : unknown;
  };
}>;

const calls = /* @__PURE__ */ lazy(() => import("./calls.js"));

const jobId = /* @__PURE__ */ checkedBy("Expected a job's id", (value) => typeof value === "string");

const builtIn: Work["builtIn"] = (methods) => {
  const isOpen = methods.some(({ definition, policy }) => definition.job && policy.public);
  // Middleware answers, so that the call does not count as executed while the job's own guards have yet to see it.
  const follow = (action: "read" | "cancel") =>
    toMethod({
      params: { jobId },
      public: isOpen,
      middleware: [async (context) => (await calls()).follow(context, action)],
      handler() {},
    });
  return { job: follow("read"), cancelJob: follow("cancel") };
};

function toJob(definition: Definition & { attempts?: number; progress?: Schema }): Method<never> {
  const { handler, result, progress, attempts = 3, ...declared } = definition;
  if (typeof handler !== "function") throw new TypeError("A job needs a handler.");
  if ([result, progress].some((schema) => schema !== undefined && !isSchema(schema))) {
    throw new TypeError("A job's result and progress must be schemas.");
  }
  if (!Number.isInteger(attempts) || attempts < 1 || attempts > MAX_ATTEMPTS) {
    throw new RangeError(`A job's attempts must be a whole number from 1 to ${MAX_ATTEMPTS}, not ${attempts}.`);
  }
  const work: Work = { result, progress, attempts, run: handler, builtIn };
  return toMethod({ ...declared, job: work, handler: async (_, context) => (await calls()).start(context, work) });
}

/**
 * Defines a method whose call answers `{ jobId, status }` at once, and whose handler runs later, maybe more than once.
 * It is -32004 unless the handler has `jobs()`, or the server `runJobs()`.
 */
export const job = /* @__PURE__ */ Object.assign((definition: Definition) => toJob(definition), {
  with: () => toJob,
}) as JobBuilder<unknown> & {
  /** A `job` whose handlers get `Values` in their context. The server must have middleware that adds them. */
  with<Values extends object>(): JobBuilder<Values>;
};
