import { execFile } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { afterAll, expect, test } from "vitest";
import { buildOptions } from "../../infra/cdk/bundle.js";

const folder = await mkdtemp(join(tmpdir(), "switchboard-demo-"));
afterAll(() => rm(folder, { recursive: true }));

// The deployed bundle, less every file that holds a part of the AWS SDK.
const { metafile } = await build({ ...buildOptions({ entry: "functions/handler.ts" }, ".", folder), metafile: true });
for (const [file, { inputs }] of Object.entries(metafile.outputs)) {
  if (Object.keys(inputs).some((input) => /@aws-sdk|@smithy/.test(input))) await rm(file);
}

async function coldCall(AUTH, method, params) {
  const script = `const { handler } = await import("./index.mjs");
    console.log(JSON.stringify(await handler(${JSON.stringify({ jsonrpc: "2.0", id: 1, method, params })})));`;
  const options = { cwd: folder, env: { AUTH, RATE_LIMIT: "off", PHONEBOOK_TABLE: "phonebook" } };
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    ["--input-type=module", "-e", script],
    options,
  );
  return { ...JSON.parse(stdout.trim().split("\n").at(-1)), stderr };
}

test.each(["none", "keys"])("an arith call needs no AWS SDK, with AUTH=%s and the rate limit off", async (auth) => {
  expect(await coldCall(auth, "multiply", [6, 7])).toMatchObject({ result: 42, stderr: "" });
});

test("a phonebook call does need it", async () => {
  expect(await coldCall("none", "phonebook.byId", [1])).toMatchObject({
    error: { code: -32603 },
    stderr: expect.stringContaining("needs the AWS SDK"),
  });
});
