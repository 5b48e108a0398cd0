// Runs a bundle under AWS's own runtime client, on Node 24, against a Runtime API on loopback.
import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { closeSync, constants, existsSync, mkdtempSync, openSync, readSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { loopbackEnvironment } from "./loopback.js";

const TOOLS = fileURLToPath(new URL("../../.ci/tools", import.meta.url));
const CLIENT = join(TOOLS, "runtime-client/node_modules/aws-lambda-ric");
const FLAGS = ["--no-experimental-require-module", "--no-experimental-detect-module"];
const TIMEOUT_MS = 25_000;

export const node24 = join(TOOLS, "node/bin/node");

/**
 * Starts an instance of the bundle in `codeDir`, and rejects if it fails to load. `initMs` runs from the spawn to its
 * first request for an event. The process is stopped from each reply until the next `invoke`.
 * Its output is read at `logBytesPerTick` every 5 ms.
 */
export async function startInstance(codeDir, { environment = {}, logBytesPerTick = 65_536 } = {}) {
  if (!existsSync(join(CLIENT, "rapid-client.node"))) {
    throw new Error("AWS's runtime client is not compiled. .ci/run installs it.");
  }
  const api = createServer();
  await once(api.listen(0, "127.0.0.1"), "listening");
  const output = openOutput(logBytesPerTick);

  const startedAt = performance.now();
  const child = spawn(node24, [...FLAGS, join(CLIENT, "index.mjs")], {
    cwd: codeDir,
    stdio: ["ignore", output.fd, output.fd],
    env: {
      ...loopbackEnvironment,
      AWS_LAMBDA_RUNTIME_API: `127.0.0.1:${api.address().port}`,
      AWS_EXECUTION_ENV: "AWS_Lambda_nodejs24.x",
      AWS_LAMBDA_FUNCTION_NAME: "function",
      AWS_LAMBDA_FUNCTION_VERSION: "$LATEST",
      AWS_LAMBDA_FUNCTION_MEMORY_SIZE: "1024",
      AWS_LAMBDA_LOG_GROUP_NAME: "/aws/lambda/function",
      AWS_LAMBDA_LOG_STREAM_NAME: "stream",
      LAMBDA_TASK_ROOT: codeDir,
      _HANDLER: "index.handler",
      ...environment,
    },
  });
  const exited = once(child, "exit");

  /** The client makes one request at a time, and only after the last was answered. */
  async function nextRequest() {
    const [request, response] = await Promise.race([once(api, "request"), exited]);
    if (!request?.url) throw new Error(`The runtime client ended:\n${output.takeLines().join("\n")}`);
    return { url: request.url, body: await text(request), response };
  }

  async function stop() {
    child.kill("SIGKILL");
    await exited;
    api.closeAllConnections();
    api.close();
    output.close();
  }

  let pending;
  try {
    pending = await nextRequest();
    if (pending.url.endsWith("/init/error")) throw new Error(`The function did not start: ${pending.body}`);
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    initMs: performance.now() - startedAt,
    stop,

    /** Gives the `result` or the `error`, and the `lines` that had left the process when it replied. */
    async invoke(event) {
      child.kill("SIGCONT");
      if (!pending.url.endsWith("/invocation/next")) {
        pending.response.writeHead(202).end();
        pending = await nextRequest();
      }
      const requestId = randomUUID();
      const sentAt = performance.now();
      pending.response.writeHead(200, {
        // The client crashes without it.
        "Content-Type": "application/json",
        "Lambda-Runtime-Aws-Request-Id": requestId,
        "Lambda-Runtime-Deadline-Ms": Date.now() + TIMEOUT_MS,
        "Lambda-Runtime-Invoked-Function-Arn": "arn:aws:lambda:us-east-1:123456789012:function:function",
      });
      pending.response.end(JSON.stringify(event));
      pending = await nextRequest();
      const durationMs = performance.now() - sentAt;
      child.kill("SIGSTOP");
      const outcome = { [pending.url.endsWith("/response") ? "result" : "error"]: JSON.parse(pending.body) };
      return { ...outcome, requestId, durationMs, lines: output.takeLines() };
    },
  };
}

/** A named pipe, because only one that is read without blocking can say that it is empty now. */
function openOutput(bytesPerTick) {
  const dir = mkdtempSync(join(tmpdir(), "switchboard-output-"));
  const path = join(dir, "pipe");
  execFileSync("mkfifo", [path]);
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const fd = openSync(path, "w");
  rmSync(dir, { recursive: true });

  const chunks = [];
  function read() {
    const chunk = Buffer.allocUnsafe(bytesPerTick);
    try {
      return chunks.push(chunk.subarray(0, readSync(reader, chunk))) > 0;
    } catch (error) {
      if (error.code === "EAGAIN") return false;
      throw error;
    }
  }
  const timer = setInterval(read, 5);

  return {
    fd,
    takeLines() {
      while (read());
      return Buffer.concat(chunks.splice(0)).toString().split("\n").slice(0, -1);
    },
    close() {
      clearInterval(timer);
      closeSync(fd);
      closeSync(reader);
    },
  };
}
