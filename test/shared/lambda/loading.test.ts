import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { lazy } from "../../../shared/protocol/eventual.js";
import { bundle } from "../../bench/bundle.js";
import { frontDoors } from "../../support/events.js";
import { request } from "../../support/rpc.js";

test("a call that has run is answered, though the process can open no more files", async () => {
  const dir = mkdtempSync(join(tmpdir(), "switchboard-loading-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  await bundle("test/shared/lambda/fixtures/no-descriptors.ts", dir);
  const event = frontDoors["HTTP API 2.0"]({
    body: JSON.stringify(request("leak", undefined, 1)),
    headers: { "content-type": "application/json", "accept-encoding": "gzip" },
  });
  const script = `import { writeSync } from "node:fs";
    import { handler } from "./index.mjs";
    writeSync(1, JSON.stringify(await handler(${JSON.stringify(event)}, { getRemainingTimeInMillis: () => 1500 })));`;
  const command = [process.execPath, "--input-type=module", "-e", script];
  const { body } = JSON.parse(execFileSync("sh", ["-c", 'ulimit -n 128; exec "$@"', "sh", ...command], { cwd: dir }));
  expect(JSON.parse(body).result).toBe("EMFILE".repeat(1000));
});

test("what has failed to load is tried again, and then kept", async () => {
  let tries = 0;
  const load = lazy(async () => {
    if (++tries === 1) throw new Error("EMFILE");
    return tries;
  });
  await expect(load()).rejects.toThrow("EMFILE");
  expect([await load(), load()]).toEqual([2, 2]);
});
