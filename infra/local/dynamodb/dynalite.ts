import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { resolveOptional } from "../optional.js";
import { runnableScript } from "../scratch.js";

/** Starts the embedded DynamoDB, on disk at `path` or else in memory. */
export async function startDynalite(path: string | undefined, scratch: string) {
  const secret = randomUUID();
  const workerData = { modulePath: resolveOptional("dynalite"), path, secret };
  const script = await runnableScript(new URL("./dynalite-worker.js", import.meta.url), scratch);
  const worker = new Worker(script, { workerData, execArgv: [], env: {} });
  const exited = new Promise((resolve) => worker.once("exit", resolve));
  const [port] = await once(worker, "message");
  return {
    endpoint: `http://127.0.0.1:${port}/${secret}`,
    async stop() {
      worker.postMessage("stop");
      await exited;
    },
  };
}
