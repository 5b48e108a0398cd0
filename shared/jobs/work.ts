import { atMost } from "../protocol/at-most.js";
import { type Attempted, attempt, type Site } from "./attempt.js";
import { type Hold, Lease } from "./lease.js";
import { ended, type Input, isFree, type JobRecord } from "./record.js";
import type { Runner } from "./runner.js";
import { StoredJob } from "./stored-job.js";

const MAX_BACKOFF_MS = 5 * 60_000;

/**
 * Acts on one delivery of a job's message, which may be a second copy. Gives the time at which to deliver it again, or
 * undefined if the job has ended. Rejects if the store fails, and then too the message must come again.
 */
export async function work(site: Site, jobId: string, hold: Hold): Promise<number | undefined> {
  const { runner } = site;
  const stored = new StoredJob(runner, jobId);
  const { job, isChanged } = await stored.updateOrGiveUp((job) =>
    isFree(job)
      ? { ...job, attempt: job.attempt + 1, heldUntil: Date.now() + runner.leaseMs, reminders: 0 }
      : undefined,
  );
  if (job?.status !== "working") return undefined;
  // This may be the very message that the holder has, so it must stay in the queue in case that one dies.
  if (!isChanged) return job.heldUntil;

  const lease = new Lease(stored, job, runner.leaseMs, hold);
  try {
    const input = await stored.load<Input>(job.input);
    // It has been cancelled this moment, or is too old. The next delivery finds out which.
    if (!input) return Date.now();
    const attempted = await attempt(site, jobId, job, input, lease);
    const isFinal = attempted.failure !== "unexpected" || job.attempt >= job.attempts;
    const ending = isFinal ? finish(runner, stored, job, attempted, lease) : Promise.resolve(false);
    // A handler that ignores its signal must not meet the next attempt, nor be frozen and thaw in another invocation.
    // This outlasts Lambda's timeout, which then ends the process.
    const stopping = () => atMost(attempted.stopped, (site.host.remainingMs?.() ?? 0) + runner.leaseMs);
    if (await ending.finally(stopping)) return undefined;

    const pauseMs = Math.min(runner.backoffMs * 4 ** (job.attempt - 1), MAX_BACKOFF_MS) * (0.5 + Math.random() / 2);
    const heldUntil = Date.now() + Math.round(pauseMs);
    return !isFinal && (await lease.end((job) => ({ ...job, heldUntil }))) ? heldUntil : Date.now();
  } finally {
    await lease.stop();
  }
}

async function finish(runner: Runner, stored: StoredJob, job: JobRecord, attempted: Attempted, lease: Lease) {
  const status = "error" in attempted.output ? "failed" : "completed";
  // The parts are written first, and must not expire first.
  const output = await stored.save(JSON.stringify(attempted.output), Date.now() + runner.ttlMs + runner.leaseMs);
  if (!(await lease.end((job) => ended(job, status, output)))) return false;
  // A refusal is news for the caller alone, but nobody waits for a schedule's job.
  if (status === "failed" && (attempted.failure !== "refusal" || job.owner.kind === "schedule")) {
    runner.onAbandoned?.({ jobId: stored.id, method: job.method });
  }
  return true;
}
