import "../support/loopback.js";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { parseArgs } from "node:util";
import { apiKeys } from "switchboard-rpc/middleware";
import { dynamodb, dynamoStore } from "switchboard-rpc/store";
import { deployDemo } from "../support/deployed-demo.js";
import { frontDoors } from "../support/events.js";
import { request } from "../support/rpc.js";
import { node24, startInstance } from "../support/runtime-client.js";
import { bundle, bundleAsOneFile, root } from "./bundle.js";
import { median, printMachine, printTable } from "./report.js";

const { values, positionals } = parseArgs({
  options: { rounds: { type: "string", default: "9" } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
const scratch = mkdtempSync(join(tmpdir(), "switchboard-bench-"));
const post = (message, headers = {}) =>
  frontDoors["HTTP API 2.0"]({
    body: JSON.stringify(message),
    headers: { "content-type": "application/json", ...headers },
  });
const withRatio = (value, base, digits) => `${value.toFixed(digits)} (${(value / base).toFixed(2)}×)`;

async function probe(node, job) {
  const child = spawn(node, [join(root, "test/bench/probe.mjs")], {
    stdio: ["pipe", "ignore", "inherit", "pipe"],
  });
  child.stdin.end(JSON.stringify(job));
  return JSON.parse(await text(child.stdio[3]));
}

/** Takes the subjects in turn, round after round, so that a change in the machine's speed hits them alike. */
async function inTurn(subjects, count, measure) {
  const samples = subjects.map(() => []);
  for (let round = 0; round < count; round++) {
    for (const [index, subject] of subjects.entries()) samples[index].push(await measure(subject));
  }
  return samples;
}

function multiplications(name, calls) {
  const inputs = Array(calls).fill({ a: 6, b: 7 });
  if (name !== "trpc") {
    const requests = inputs.map((params, id) => request("multiply", params, id));
    return { calls, expected: '"result":42', event: post(calls === 1 ? requests[0] : requests) };
  }
  const event = frontDoors["HTTP API 2.0"]({
    path: `/${inputs.map(() => "multiply")}`,
    query: calls === 1 ? undefined : { batch: "1" },
    body: JSON.stringify(calls === 1 ? inputs[0] : { ...inputs }),
  });
  return { calls, expected: '"data":42', event };
}

async function peers() {
  const subjects = [];
  for (const name of ["bare", "bare-with-unused-core", "switchboard", "jayson", "json-rpc-2.0", "trpc"]) {
    const entry = `test/bench/subjects/${name}.ts`;
    const split = (await bundle(entry, join(scratch, name))).file;
    const files = [split, await bundleAsOneFile(entry, join(scratch, `${name}-whole`))];
    const own = await bundle(entry, join(scratch, "size"), ["zod"]);
    subjects.push({ name, own, files, first: multiplications(name, 1), batch: multiplications(name, 100) });
  }
  const kb = (bytes) => (bytes / 1000).toFixed(1);
  printTable(
    ["Subject", "KB at start, without zod", "KB in all"],
    subjects.map(({ name, own }) => [name, kb(own.startBytes), kb(own.allBytes)]),
  );

  const builds = subjects.flatMap((subject) => subject.files.map((file) => ({ ...subject, file })));
  const nodes = existsSync(node24) ? { "Node 24": node24 } : {};
  for (const [version, node] of Object.entries({ ...nodes, [`Node ${process.versions.node}`]: process.execPath })) {
    const cold = await inTurn(builds, rounds * 5, ({ file, first }) => probe(node, { file, first }));
    const warm = await inTurn(builds, rounds, ({ file, first, batch }) =>
      probe(node, { file, first, warm: [first, batch] }),
    );
    const figures = subjects.map((_, index) => {
      const both = [2 * index, 2 * index + 1];
      // Keeping names slows down code that makes named closures for each call, so each subject gets its better bundle.
      const best = (job) => Math.min(...both.map((at) => median(warm[at].map(({ warmMicros }) => warmMicros[job]))));
      return [...both.map((at) => median(cold[at].map(({ coldMs }) => coldMs))), best(0), best(1)];
    });
    printTable(
      [version, "Import and first call, ms", "The same as one file, ms", "Warm call, µs", "In a batch of 100, µs"],
      subjects.map(({ name }, index) => [
        name,
        ...figures[index].map((value, column) => withRatio(value, figures[0][column], column < 2 ? 1 : 2)),
      ]),
    );
  }
}

/** The demo as it deploys, with API keys and the rate limit, under AWS's runtime client. */
async function demo() {
  const { codeDir, environment, dynamo, stop } = await deployDemo();
  async function coldStart({ dir, event, expected }) {
    const instance = await startInstance(dir, { environment });
    const { result, durationMs } = await instance.invoke(event).finally(instance.stop);
    if (!result?.body.includes(expected)) throw new Error(`Wrong reply: ${JSON.stringify(result)}`);
    return [instance.initMs, durationMs, instance.initMs + durationMs];
  }
  try {
    const store = dynamoStore({ table: environment.SWITCHBOARD_STATE_TABLE, db: dynamodb({ client: dynamo.config }) });
    const { key } = await apiKeys({ store }).create({ name: "bench", scopes: ["read", "write"] });
    const keyed = (name, params) => post(request(name, params, 1), { authorization: `Bearer ${key}` });
    const ada = [{ firstName: "Ada", lastName: "Lovelace" }];
    await coldStart({ dir: codeDir, event: keyed("phonebook.save", ada), expected: '"id":1,"version":1' });

    const [empty, bare] = ["empty", "bare-sdk"].map((name) => join(scratch, name));
    await bundle("test/bench/subjects/empty.ts", empty);
    await bundle("test/bench/subjects/bare-sdk.ts", bare);
    const arith = multiplications("demo", 1);
    const byId = { event: keyed("phonebook.byId", [1]), expected: "Lovelace" };
    const subjects = [
      { name: "An empty handler", dir: empty, event: {}, expected: "empty" },
      { name: "Bare, one write", dir: bare, ...arith },
      { name: "The demo, `arith.multiply`", dir: codeDir, ...arith, against: 1 },
      { name: "Bare, two reads and a write", dir: bare, ...byId },
      { name: "The demo, `phonebook.byId`", dir: codeDir, ...byId, against: 3 },
    ];
    const samples = await inTurn(subjects, rounds * 3, coldStart);
    const times = samples.map((each) => [0, 1, 2].map((part) => median(each.map((sample) => sample[part]))));
    printTable(
      ["Cold start, Node 24", "Init, ms", "First call, ms", "Both, ms"],
      subjects.map(({ name, against }, index) => {
        const [init, call, both] = times[index];
        return [
          name,
          init.toFixed(0),
          call.toFixed(0),
          against ? withRatio(both, times[against][2], 0) : both.toFixed(0),
        ];
      }),
    );
  } finally {
    await stop();
  }
}

async function start() {
  async function firstAnswerSeconds() {
    const begin = performance.now();
    const args = ["start", "--", "--port", "0", "--data-dir", join(scratch, "data")];
    const child = spawn("npm", args, { cwd: root, detached: true, stdio: ["ignore", "pipe", "inherit"] });
    let output = "";
    child.stdout.on("data", (chunk) => {
      output += chunk;
    });
    const listening = /Listening on (\S+)\s/;
    while (!listening.test(output)) await once(child.stdout, "data");
    const init = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(request("multiply", [6, 7], 1)),
    };
    const reply = await (await fetch(listening.exec(output)[1], init)).json();
    const seconds = (performance.now() - begin) / 1000;
    process.kill(-child.pid, "SIGINT");
    await once(child, "close");
    if (reply.result !== 42) throw new Error(`Wrong reply: ${JSON.stringify(reply)}`);
    return seconds;
  }
  await firstAnswerSeconds();
  const [seconds] = await inTurn([0], 5, firstAnswerSeconds);
  printTable(["`npm start` to first answer", "s"], [["Nothing changed", median(seconds).toFixed(2)]]);
}

const parts = { peers, demo, start };
printMachine();
try {
  for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) await parts[name]();
} finally {
  rmSync(scratch, { recursive: true });
}
