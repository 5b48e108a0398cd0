import type { JobHandle, JobState } from "../protocol/jobs.js";
import { RemoteError, toRpcError } from "../protocol/remote-error.js";
import type { CallOptions } from "./caller.js";
import { jobOrigins } from "./create-client.js";
import type { Calls, OptionsOf, ParamsOf } from "./types/client.js";
import type { JobName, JobOf, Lookup } from "./types/contract.js";
import { sleep } from "./waiting.js";

/** `signal` ends the wait and leaves the job running. The other options of a call hold for each request. */
export interface WaitOptions<Progress = unknown> extends Omit<CallOptions, "idempotencyKey" | "repeatable"> {
  /** Gets the job's progress whenever that has changed. */
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** The longest pause between two looks at the job. The first is a tenth of it. Default 2,000. */
  readonly pollMs?: number | undefined;
}

type RunOptions<Method> = OptionsOf<Method> &
  WaitOptions<JobOf<Method>["progress"]> & {
    /** Gets the handle as soon as the job is accepted, for keeping or cancelling. */
    readonly onStart?: ((handle: JobHandle) => void) | undefined;
  };

type RunArgs<Method> =
  undefined extends ParamsOf<Method>
    ? [params?: ParamsOf<Method>, options?: RunOptions<Method>]
    : [params: ParamsOf<Method>, options?: RunOptions<Method>];

type AnyClient = { call(method: string, params?: object, options?: CallOptions): Promise<unknown> };

/** Starts a job, and waits for it as `waitForJob` does. */
export function runJob<Api, Name extends JobName<Api>>(
  client: Calls<Api>,
  method: Name,
  ...args: RunArgs<Lookup<Api, Name>>
): Promise<JobOf<Lookup<Api, Name>>["result"]>;
export async function runJob(client: object, method: string, params?: unknown, given?: object): Promise<unknown> {
  const { onStart, ...options }: RunOptions<{ idempotent: true }> = given ?? {};
  const handle = (await (client as AnyClient).call(method, params as object, options)) as JobHandle | null;
  if (typeof handle?.jobId !== "string") throw new TypeError(`${method} is not a job: its result has no jobId.`);
  onStart?.(handle);
  return wait(client as AnyClient, method, handle.jobId, options);
}

/**
 * Gives the result of a job that `method` has started. Rejects with the job's error as a RemoteError, which is -32800 if
 * it was cancelled, or as a call does if `rpc.job` cannot be reached.
 */
export function waitForJob<Api, Name extends JobName<Api>>(
  client: Calls<Api>,
  method: Name,
  jobId: string,
  options?: WaitOptions<JobOf<Lookup<Api, Name>>["progress"]>,
): Promise<JobOf<Lookup<Api, Name>>["result"]>;
export function waitForJob(client: object, method: string, jobId: string, options: object = {}): Promise<unknown> {
  return wait(client as AnyClient, method, jobId, options);
}

async function wait(client: AnyClient, method: string, jobId: string, given: WaitOptions): Promise<unknown> {
  const { onProgress, pollMs = 2000, ...options } = given;
  const polling = { ...options, idempotencyKey: undefined, repeatable: true };
  let shown: string | undefined;
  for (let pauseMs = pollMs / 10; ; pauseMs = Math.min(pauseMs * 1.5, pollMs)) {
    const state = (await client.call("rpc.job", { jobId }, polling)) as JobState;
    const progress = JSON.stringify(state.progress);
    if (progress !== shown) onProgress?.(state.progress);
    shown = progress;
    if (state.status === "completed") return state.result;
    if (state.status !== "working") {
      const error = state.status === "failed" ? toRpcError(state.error) : new RemoteError(-32800, "Job cancelled");
      jobOrigins.set(error, method);
      throw error;
    }
    await sleep(pauseMs, [options.signal]);
  }
}
