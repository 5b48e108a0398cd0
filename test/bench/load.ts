// Mixed load on the demo from 64 connections, with every reply checked. Usage: load.ts [SECONDS]
import "../support/loopback.js";
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { Agent, request as httpRequest } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import { request } from "../support/rpc.js";
import { root } from "./bundle.js";
import { percentile, printMachine, printTable } from "./report.js";

const CONNECTIONS = 64;
const seconds = Number(process.argv[2] ?? 300);
const dataDir = mkdtempSync(join(tmpdir(), "switchboard-load-"));
const flags = ["-c", "auth=none", "-c", "rateLimit=off", "--port", "0", "--data-dir", dataDir];
const harness = spawn(process.execPath, ["--import", "tsx", "cli/main.ts", "dev", ...flags], {
  cwd: root,
  stdio: ["ignore", "pipe", "ignore"],
});
const url = await new Promise((resolve, reject) => {
  createInterface(harness.stdout).on("line", (line) => line.startsWith("Listening on ") && resolve(line.slice(13)));
  harness.on("exit", () => reject(new Error("The harness did not start.")));
});

const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS });
const latencies = [];
let calls = 0;
let lastId = 0;

/** Sends [method, params] pairs, as a batch if there are several, and gives each one's result or error code. */
async function send(...pairs) {
  const requests = pairs.map(([method, params]) => request(method, params, ++lastId));
  const start = performance.now();
  const options = {
    method: "POST",
    agent,
    headers: { "content-type": "application/json" },
    signal: AbortSignal.timeout(30_000),
  };
  const [response] = await once(
    httpRequest(url, options).end(JSON.stringify(pairs.length > 1 ? requests : requests[0])),
    "response",
  );
  const replies = [await json(response)].flat();
  latencies.push(performance.now() - start);
  calls += pairs.length;
  assert.deepEqual(
    replies.map(({ id }) => id),
    requests.map(({ id }) => id),
  );
  return replies.map(({ result, error }) => error?.code ?? result);
}

/** One person's life, between arithmetic and mistakes. */
async function round(n) {
  const upTo = (count) => [...Array(count).keys()];
  assert.deepEqual(await send(["multiply", [n, 3]]), [n * 3]);
  const [person] = await send(["phonebook.save", [{ firstName: "Load", lastName: `N${n}x` }]]);
  assert.equal(person.lastName, `N${n}x`);
  assert.deepEqual(
    await send(...upTo(20).map((k) => ["sum", [n, k]])),
    upTo(20).map((k) => n + k),
  );
  assert.deepEqual(await send(["phonebook.byId", [person.id]], ["arith.divide", [n, 0]], ["missing"]), [
    person,
    -32000,
    -32601,
  ]);
  assert.deepEqual(await send(["phonebook.search", { name: `n${n}x` }]), [{ people: [person] }]);
  assert.deepEqual(await send(["phonebook.remove", [person.id]]), [true]);
}

/** Resident megabytes of the harness, and of the largest process that it has started. */
function memory() {
  const rows = String(execFileSync("ps", ["-A", "-o", "pid=,ppid=,rss="]))
    .trim()
    .split("\n")
    .map((row) => row.trim().split(/\s+/).map(Number));
  const largest = (column) =>
    Math.round(Math.max(...rows.filter((row) => row[column] === harness.pid).map((row) => row[2])) / 1024);
  return [largest(0), largest(1)];
}

const start = performance.now();
const elapsed = () => (performance.now() - start) / 1000;
const samples = [];
const sampler = setInterval(() => samples.push([Math.round(elapsed()), ...memory()]), seconds * 200 - 10);
const faults = [];
let rounds = 0;
await Promise.all(
  Array.from({ length: CONNECTIONS }, async () => {
    while (elapsed() < seconds && faults.length < 100) await round(++rounds).catch((fault) => faults.push(fault));
  }),
);
const took = elapsed();
clearInterval(sampler);
agent.destroy();
harness.kill("SIGINT");
await once(harness, "close");
rmSync(dataDir, { recursive: true });

printMachine();
printTable(
  ["Requests", "Wrong or missing", "Requests a second", "Calls a second", "p50, ms", "p99, ms"],
  [
    [
      latencies.length,
      faults.length,
      latencies.length / took,
      calls / took,
      percentile(latencies, 0.5),
      percentile(latencies, 0.99),
    ].map(Math.round),
  ],
);
printTable(["After seconds", "Harness, MB resident", "Largest instance, MB resident"], samples);
if (faults.length > 0) throw faults[0];
