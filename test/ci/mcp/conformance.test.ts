import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { runJobs } from "switchboard-rpc/jobs";
import { mcp } from "switchboard-rpc/mcp";
import { requestListener } from "switchboard-rpc/node";
import { expect, onTestFinished, test } from "vitest";
import { listen } from "../../support/hosts.js";
import { node24 } from "../../support/runtime-client.js";
import { methods, server } from "./fixture.js";

const SUITE = ".ci/tools/node_modules/@modelcontextprotocol/conformance/dist/index.js";

// The counts are those in docs/mcp.md.
test.each([
  ["2025-11-25", { scenarios: 33, clean: 11, passed: 29 }],
  ["2026-07-28", { scenarios: 50, clean: 18, passed: 107 }],
])("the official suite for %s fails only for what is left out", async (revision, counts) => {
  const output = mkdtempSync(join(tmpdir(), "switchboard-conformance-"));
  onTestFinished(() => rmSync(output, { recursive: true }));
  onTestFinished(runJobs(server).close);
  const origin = await listen(createServer(requestListener(server, { mcp: mcp({ tools: Object.keys(methods) }) })));
  const baseline = `test/ci/mcp/left-out-${revision}.yml`;
  const flags = ["--url", `${origin}/mcp`, "--requirements", revision, "--expected-failures", baseline, "-o", output];
  const run = await promisify(execFile)(node24, [SUITE, "server", ...flags]).catch((failure) => failure);
  expect(run.code, run.stdout?.slice(-3000)).toBeUndefined();

  // The suite's exit code leaves out the scenarios that it does not score, those for tasks among them.
  const leftOut = readFileSync(baseline, "utf8").match(/(?<=^ {2}- )\S+/gm);
  const scenarios = readdirSync(output).map((folder) => {
    const name = /^server-(.*)-\d{4}-\d\d-\d\dT/.exec(folder)[1];
    const checks = JSON.parse(readFileSync(join(output, folder, "checks.json"), "utf8"));
    const faults = checks.filter(({ status }) => /FAILURE|WARNING/.test(status)).map(({ id }) => `${name}:${id}`);
    return { name, faults, passed: checks.filter(({ status }) => status === "SUCCESS").length };
  });
  const judged = scenarios.filter(({ name }) => !leftOut.includes(name));
  expect(judged.flatMap(({ faults }) => faults).filter((fault) => !leftOut.includes(fault))).toEqual([]);
  expect({
    scenarios: scenarios.length,
    clean: judged.filter(({ faults, passed }) => faults.length === 0 && passed > 0).length,
    passed: judged.reduce((sum, { passed }) => sum + passed, 0),
  }).toEqual(counts);
});
