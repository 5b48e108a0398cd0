import type { Attachment, Plugin } from "../../lambda/plugin.js";
import { writeJsonLines } from "../../middleware/observe/json-lines.js";
import { lazy } from "../../protocol/eventual.js";
import { dynamoStore } from "../../store/dynamodb/store.js";
import { type JobOptions, type Runner, readSettings } from "../runner.js";
import { ABANDONED_METRIC, SCHEDULE_MEMBER } from "./wiring.js";

const loadWorker = /* @__PURE__ */ lazy(() => import("./worker.js"));

/** Runs jobs and schedules on the construct's queue and worker, when given to `createHandler`. Nothing loads until the first use. */
export function jobs(options: JobOptions = {}): Plugin<"jobs"> {
  const settings = readSettings(options, dynamoStore);
  return {
    attach(service): Attachment {
      const { SWITCHBOARD_JOBS_QUEUE: url, SWITCHBOARD_JOBS_SOURCE: source } = process.env;
      if (!url) return { serve: () => undefined };
      const queue = lazy(async () => (await import("./queue.js")).connectQueue(url));
      const runner: Runner = {
        ...settings,
        enqueue: async (jobId, signal) => (await queue()).send(jobId, signal),
        onAbandoned: (job) => writeJsonLines([abandonedLine(job, url)], "job"),
      };
      return {
        runner,
        serve(event, delivery) {
          // Only the worker has a source. Callers may be allowed to invoke the API's function, with any payload.
          if (!source) return undefined;
          if (SCHEDULE_MEMBER in event)
            return Promise.resolve(loadWorker()).then(({ serveSchedule }) => serveSchedule(service, delivery));
          const { Records } = event;
          const isOurs = Array.isArray(Records) && Records.every((record) => record?.eventSourceARN === source);
          if (!isOurs) return undefined;
          return Promise.all([loadWorker(), queue()]).then(([{ serveMessages }, queue]) =>
            serveMessages(service, delivery, queue),
          );
        },
      };
    },
  };
}

/** A log line that is also the metric behind the construct's alarm. */
function abandonedLine(job: object, queueUrl: string): object {
  const { namespace: Namespace, name, dimension } = ABANDONED_METRIC;
  const directive = { Namespace, Dimensions: [[dimension]], Metrics: [{ Name: name, Unit: "Count" }] };
  return {
    level: "ERROR",
    timestamp: new Date().toISOString(),
    message: "Job failed",
    ...job,
    _aws: { Timestamp: Date.now(), CloudWatchMetrics: [directive] },
    [dimension]: queueUrl.replace(/.*\//, ""),
    [name]: 1,
  };
}
