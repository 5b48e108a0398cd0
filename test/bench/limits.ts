// How time and memory grow with the input, and how fast input past a limit is refused under a 256 MB heap.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { frontDoors } from "../support/events.js";
import { bundle, root } from "./bundle.js";
import { growing, pastLimits } from "./inputs.js";
import { median, printMachine, printTable } from "./report.js";

const scratch = mkdtempSync(join(tmpdir(), "switchboard-limits-"));
const { file } = await bundle("test/bench/subjects/switchboard.ts", scratch);

function probe(body, repeats) {
  const event = join(scratch, "event.json");
  writeFileSync(event, JSON.stringify(frontDoors["HTTP API 2.0"]({ body })));
  const flags = [
    "--max-old-space-size=256",
    "--expose-gc",
    ...(repeats > 1 ? ["--min-semi-space-size=256", "--max-semi-space-size=256"] : []),
  ];
  const args = [...flags, join(root, "test/bench/probe-input.mjs"), file, event, String(repeats)];
  return JSON.parse(String(execFileSync(process.execPath, args)));
}

printMachine();
printTable(
  ["Input", "ms", "ms at ten times the size", "MB allocated", "MB at ten times the size"],
  Object.entries(growing).map(([name, make]) => {
    const [small, large] = [1, 10].map((scale) => probe(make(scale), scale === 1 ? 400 : 40));
    if (!large.reply.includes('"result":42')) throw new Error(`Wrong reply: ${large.reply}`);
    const pair = (figure) => [small, large].map((each) => median(each[figure]).toPrecision(2));
    return [name, ...pair("ms"), ...pair("allocatedMb")];
  }),
);
printTable(
  ["Input past a limit", "Refused as", "ms, in a fresh process"],
  Object.entries(pastLimits).map(([name, { make }]) => {
    const runs = Array.from({ length: 5 }, () => probe(make(), 1));
    return [name, /"limit":"(\w+)"/.exec(runs[0].reply)[1], median(runs.map(({ ms }) => ms[0])).toFixed(0)];
  }),
);
rmSync(scratch, { recursive: true });
