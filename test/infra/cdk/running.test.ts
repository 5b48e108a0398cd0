import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { startHarness } from "switchboard-rpc/testing";
import { afterAll, beforeAll, expect, test } from "vitest";

const files = {
  "cdk.json": '{ "app": "node --import tsx app.ts" }',
  "app.ts": `import { App, Stack } from "aws-cdk-lib";
    import { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
    import { JsonRpcApi } from "../../infra/cdk/index.js";
    const stack = new Stack(new App({ builtinCloudFormationValidation: false }), "Shop");
    const shared = { httpApi: new HttpApi(stack, "Front"), path: "/rpc" };
    new JsonRpcApi(stack, "Api", { entry: "handler.ts", auth: "none", ...shared, bundling: { copy: ["word.txt"] } });`,
  "handler.ts": `import { readFileSync } from "node:fs";
    import { createServer, method } from "switchboard-rpc";
    import { createHandler } from "switchboard-rpc/lambda";
    const word = method({ handler: () => readFileSync(new URL("word.txt", import.meta.url), "utf8") });
    export const handler = createHandler(createServer({ methods: { word } }));`,
  "word.txt": "first",
};
let cwd;
let harness;

beforeAll(async () => {
  mkdirSync(".switchboard", { recursive: true });
  cwd = mkdtempSync(resolve(".switchboard/shared-api-"));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  harness = await startHarness({ cwd });
});

afterAll(async () => {
  await harness?.stop();
  rmSync(cwd, { recursive: true });
});

async function word(url) {
  const body = '{"jsonrpc":"2.0","id":1,"method":"word"}';
  const response = await fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body });
  return (await response.json()).result;
}

test("under a path of an existing API, calls are served with or without a final slash, and so are the pages", async () => {
  const url = harness.outputs.ApiUrl;
  expect([await word(url), await word(`${url}/`)]).toEqual(["first", "first"]);
  const statuses = ["/rpc/docs", "/rpc/openrpc.json", "/docs"].map(
    async (path) => (await fetch(new URL(path, url))).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 200, 404]);
});

test("bundling leaves the synthesis cached, so a changed handler or copied file needs no other", async () => {
  await harness.stop();
  writeFileSync(join(cwd, "word.txt"), "second");
  writeFileSync(join(cwd, "handler.ts"), files["handler.ts"].replace('"utf8")', '"utf8").toUpperCase()'));
  harness = await startHarness({ cwd });
  expect(await word(harness.outputs.ApiUrl)).toBe("SECOND");
  const cached = readdirSync(join(cwd, "cdk.out"), { recursive: true });
  const count = (name) => cached.filter((path) => path.endsWith(name)).length;
  expect([count("current.json"), count("manifest.json")]).toEqual([1, 1]);
});
