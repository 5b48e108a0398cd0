import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { frontDoors } from "../support/events.js";
import { request } from "../support/rpc.js";
import { bundle } from "./bundle.js";
import { pastLimits } from "./inputs.js";

const SUBJECT = "test/bench/subjects/switchboard.ts";
const scratch = mkdtempSync(join(tmpdir(), "switchboard-budgets-"));
afterAll(() => rmSync(scratch, { recursive: true }));

test("the core and the Lambda adapter stay within their size budget", async () => {
  const { startBytes, startInputs, allBytes } = await bundle(SUBJECT, scratch, ["zod"]);
  expect(startBytes).toBeLessThan(30_500);
  expect(allBytes).toBeLessThan(78_000);
  expect(
    startInputs.filter((path) => !/^(shared\/(protocol|methods|server|http|lambda|index)|test\/)/.test(path)),
  ).toEqual([]);
});

test("the demo loads no SDK at start", async () => {
  const { startInputs } = await bundle("functions/handler.ts", scratch);
  expect(startInputs).toContain("functions/arith.ts");
  expect(startInputs.filter((path) => /@aws-sdk|@smithy/.test(path))).toEqual([]);
});

/** The start of the reply, from a process that has loaded nothing before. */
async function replyUnderHeap(heapMb, subject, body) {
  const { file } = await bundle(subject, scratch);
  const event = join(scratch, "event.json");
  writeFileSync(event, JSON.stringify(frontDoors["HTTP API 2.0"]({ body })));
  const args = [`--max-old-space-size=${heapMb}`, "--expose-gc", "test/bench/probe-input.mjs", file, event, "1"];
  return JSON.parse(String(execFileSync(process.execPath, args))).reply;
}

test.each(Object.entries(pastLimits))("%s is refused under a 256 MB heap", async (_name, { limit, make }) => {
  expect(await replyUnderHeap(256, SUBJECT, make())).toContain(`"limit":"${limit}"`);
});

test("a batch whose results come to 100 MB is answered under a 64 MB heap", async () => {
  const batch = Array.from({ length: 100 }, (_, id) => request("photo", undefined, id));
  const reply = await replyUnderHeap(64, "test/bench/subjects/large-results.ts", JSON.stringify(batch));
  expect(reply).toMatch(/^\[\{"jsonrpc":"2.0","id":0,"result":"xxx/);
});
