import { spawnSync } from "node:child_process";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { bundle } from "./bundle.js";

const gzipped = (code) => gzipSync(code, { level: 9 }).length;

test("the HTTP client is at most 4 KB minified and gzipped, with no two-way code", async ({ annotate }) => {
  const http = await bundle('export { createClient, RpcError, TransportError } from "switchboard-rpc/client";');
  const all = await bundle('export * from "switchboard-rpc/client";');
  await annotate(`HTTP: ${gzipped(http)} bytes. Everything: ${gzipped(all)} bytes.`);
  expect(gzipped(http)).toBeLessThanOrEqual(4000);
  for (const mark of ["WebSocket", "rpc.subscription", "rpc.cancel"]) {
    expect([http.includes(mark), all.includes(mark)]).toEqual([false, true]);
  }
});

test.for(["batches", "socket"])("memory stays flat over 100,000 calls (%s)", async (transport, { annotate }) => {
  const input = await bundle('import "./test/shared/client/soak.ts";', {
    platform: "node",
    ignoreAnnotations: true,
    banner: { js: 'const require = process.getBuiltinModule("module").createRequire(process.cwd() + "/");' },
  });
  const env = { ...process.env, TRANSPORT: transport };
  const run = spawnSync(process.execPath, ["--expose-gc", "--input-type=module"], { input, env, timeout: 100_000 });
  expect([run.status, `${run.stderr}`]).toEqual([0, ""]);
  const { answered, aborted, growth } = JSON.parse(run.stdout);
  await annotate(`The heap grew by ${growth} bytes.`);
  expect([answered, aborted]).toEqual([99_000, 1000]);
  // Ten bytes a call: less than any object that could be left behind.
  expect(growth).toBeLessThan(1_000_000);
});
