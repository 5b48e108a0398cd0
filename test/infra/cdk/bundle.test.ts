import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { promisify } from "node:util";
import { Stack } from "aws-cdk-lib";
import { build } from "esbuild";
import { JsonRpcApi } from "switchboard-rpc/cdk";
import { expect, onTestFinished, test } from "vitest";
import { BUNDLE_METADATA_KEY, buildOptions } from "../../../infra/cdk/bundle.js";
import { Bundler } from "../../../infra/local/lambda/bundler.js";
import { startDynamo } from "../../support/dynamodb.js";
import { createApi, createApp, fixture, synth } from "./synth.js";

function bundle(props) {
  const { resources, assetDir, template } = synth(createApi({ auth: "none", ...props }).stack);
  const [[, { Properties, Metadata }]] = resources("Lambda::Function");
  return { dir: assetDir(Properties), spec: Metadata[BUNDLE_METADATA_KEY], fn: Properties, template };
}

test("a lazily loaded chunk can use the SDK, require() and __dirname", async () => {
  const { dir } = bundle({ entry: fixture("lazy-sdk") });
  const dynamo = await startDynamo();
  onTestFinished(() => dynamo.stop());
  const table = await dynamo.createTable();
  const script = `const { handler } = await import("./index.mjs");
    console.log(JSON.stringify(await handler({ sdk: true, endpoint: process.argv[1] })));`;
  const flags = ["--no-experimental-require-module", "--no-experimental-detect-module", "--input-type=module"];
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, "-e", script, dynamo.endpoint], {
    cwd: dir,
  });
  expect(JSON.parse(stdout)).toEqual({ TableNames: expect.arrayContaining([table]), legacy: basename(dir) });
  expect(readFileSync(join(dir, "index.mjs"), "utf8").length).toBeLessThan(2000);
});

test("the recorded spec rebuilds the asset byte for byte, from the SDK's ES modules", async () => {
  const { dir, spec, template } = bundle({ entry: resolve(fixture("lazy-sdk")) });
  expect(spec).toEqual({ entry: fixture("lazy-sdk") });
  expect(JSON.stringify(template)).not.toContain(process.cwd());

  const rebuilt = mkdtempSync(join(tmpdir(), "switchboard-rebuilt-"));
  const bundler = new Bundler(spec, process.cwd());
  onTestFinished(() => bundler.dispose().then(() => rmSync(rebuilt, { recursive: true })));
  await bundler.build(rebuilt);
  expect(readdirSync(rebuilt)).toEqual(readdirSync(dir));
  for (const name of readdirSync(dir)) {
    expect(readFileSync(join(rebuilt, name)).equals(readFileSync(join(dir, name))), name).toBe(true);
  }
  const { metafile } = await build({ ...buildOptions(spec, ".", dir), write: false, metafile: true });
  const sdk = Object.keys(metafile.inputs).filter((path) => /@aws-sdk|@smithy/.test(path));
  expect(sdk).not.toEqual([]);
  expect(sdk.filter((path) => path.includes("dist-cjs"))).toEqual([]);
});

test.each([
  ["shares-state", true],
  ["awaits-chunk", false],
])("%s shares a module with its lazy chunk (starts from one file: %s)", async (name, isOneFile) => {
  const { dir } = bundle({ entry: fixture(name) });
  const script = 'console.log(JSON.stringify(await (await import("./index.mjs")).handler()))';
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], { cwd: dir });
  expect(JSON.parse(stdout)).toEqual([1, 2, 2]);
  expect(!readFileSync(join(dir, "index.mjs"), "utf8").includes('from"./')).toBe(isOneFile);
});

test("joining keeps imports of a layer, of packages and of CommonJS, and every export", async () => {
  const project = mkdtempSync(join(tmpdir(), "switchboard-layer-"));
  onTestFinished(() => rmSync(project, { recursive: true }));
  const layer = join(project, "layer.mjs");
  const files = {
    "layer.mjs": 'export default "layer";',
    "shared.cjs": 'module.exports = { sep: require("node:path").posix.sep };',
    "lazy.js": 'export { default } from "./shared.cjs";',
    "entry.js": `import layer from ${JSON.stringify(layer)};
      import shared from "./shared.cjs";
      export { shared as default, layer as "not-a-name" };
      export const handler = async () =>
        [layer, shared.sep, shared === (await import("./lazy.js")).default, typeof (await import("node:os")).EOL];`,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(project, name), text);
  const { dir } = bundle({ entry: join(project, "entry.js"), bundling: { external: [`${project}/layer*`] } });
  writeFileSync(layer, 'export default "changed";');
  const script = `const entry = await import("./index.mjs");
    console.log(JSON.stringify([...(await entry.handler()), entry.default.sep, entry["not-a-name"]]))`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], { cwd: dir });
  expect(JSON.parse(stdout)).toEqual(["changed", "/", true, "string", "/", "changed"]);
  expect(readFileSync(join(dir, "index.mjs"), "utf8")).not.toContain('from"./');
});

test("two entries in one directory get their own code", () => {
  const { stack } = createApi({ auth: "none", entry: fixture("plain") });
  new JsonRpcApi(stack, "Other", { auth: "none", entry: fixture("lazy-sdk") });
  const [first, second] = synth(stack).properties("Lambda::Function");
  expect(first.Code.S3Key).not.toBe(second.Code.S3Key);
});

test("source maps are shipped and switched on, and external packages left out, on request", () => {
  const bundling = { sourceMap: true, external: ["@aws-sdk/*"] };
  const { dir, fn, spec } = bundle({ entry: fixture("lazy-sdk"), bundling });
  expect(spec).toMatchObject(bundling);
  expect(fn.Environment.Variables.NODE_OPTIONS).toBe("--enable-source-maps");
  expect(readdirSync(dir)).toContain("index.mjs.map");
  const code = readdirSync(dir).map((name) => readFileSync(join(dir, name), "utf8"));
  expect(code.join()).toContain('from"@aws-sdk/client-dynamodb"');
});

test("a missing entry, or one without a handler, fails synthesis", () => {
  expect(() => createApi({ auth: "none", entry: "nowhere.ts" })).toThrow(/nowhere\.ts is not a file/);
  expect(() => createApi({ auth: "none", entry: fixture("no-handler") })).toThrow(/does not export "handler"/);
});

test("nothing is bundled when the CDK command needs no assets", () => {
  const stack = new Stack(createApp({ "aws:cdk:bundling-stacks": [] }), "Test");
  expect(() => createApi({ auth: "none", entry: fixture("no-handler") }, stack)).not.toThrow();
});
