import "../support/loopback.js";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { parseArgs } from "node:util";
import { startDemo } from "../support/demo.js";
import { frontDoors } from "../support/events.js";
import { request } from "../support/rpc.js";
import { bundle, root } from "./bundle.js";
import { median, printMachine, printTable } from "./report.js";

const { values, positionals } = parseArgs({
  options: { rounds: { type: "string", default: "9" } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
const scratch = mkdtempSync(join(tmpdir(), "switchboard-bench-"));
const post = (message) => frontDoors["HTTP API 2.0"]({ body: JSON.stringify(message) });
const withRatio = (value, base, digits) => `${value.toFixed(digits)} (${(value / base).toFixed(2)}×)`;

async function probe(job, environment = {}) {
  const child = spawn(process.execPath, [join(root, "test/bench/probe.mjs")], {
    env: { ...process.env, ...environment },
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
  for (const name of ["bare", "switchboard", "jayson", "json-rpc-2.0", "trpc"]) {
    const entry = `test/bench/subjects/${name}.ts`;
    const { file } = await bundle(entry, join(scratch, name));
    const own = await bundle(entry, join(scratch, "size"), ["zod"]);
    subjects.push({ name, own, file, first: multiplications(name, 1), batch: multiplications(name, 100) });
  }
  const cold = await inTurn(subjects, rounds * 5, ({ file, first }) => probe({ file, first }));
  const warm = await inTurn(subjects, rounds, ({ file, first, batch }) => probe({ file, first, warm: [first, batch] }));
  const figures = subjects.map((_, index) => [
    median(cold[index].map(({ coldMs }) => coldMs)),
    ...[0, 1].map((job) => median(warm[index].map(({ warmMicros }) => warmMicros[job]))),
  ]);
  const kb = (bytes) => (bytes / 1000).toFixed(1);
  printTable(
    [
      "Subject",
      "Import and first call, ms",
      "Warm call, µs",
      "In a batch of 100, µs",
      "KB at start (in all), without zod",
    ],
    subjects.map(({ name, own }, index) => [
      name,
      ...figures[index].map((value, column) => withRatio(value, figures[0][column], column === 0 ? 1 : 2)),
      `${kb(own.startBytes)} (${kb(own.allBytes)})`,
    ]),
  );
}

async function demo() {
  const harness = await startDemo();
  try {
    const saved = await harness.invoke(request("phonebook.save", [{ firstName: "Ada", lastName: "Lovelace" }], 1));
    const environment = { ...harness.environment(), AWS_ENDPOINT_URL: harness.dynamodbEndpoint };
    const byId = { event: post(request("phonebook.byId", [saved.result.id], 1)), expected: "Lovelace" };
    const { file } = await bundle("functions/handler.ts", join(scratch, "demo"));
    const bare = await bundle("test/bench/subjects/bare-sdk.ts", join(scratch, "bare-sdk"));
    const subjects = [
      ["A bare handler, one GetItem", { file: bare.file, first: byId }],
      ["The demo, `phonebook.byId`", { file, first: byId }],
      ["The demo, `arith.multiply`", { file, first: multiplications("demo", 1) }],
    ];
    const samples = await inTurn(subjects, rounds * 3, ([, job]) => probe(job, environment));
    const times = samples.map((each) => median(each.map(({ coldMs }) => coldMs)));
    printTable(
      ["Cold start", "Import and first call, ms (against the row above)"],
      subjects.map(([name], index) => [name, withRatio(times[index], times[Math.max(0, index - 1)], 1)]),
    );
  } finally {
    await harness.stop();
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
