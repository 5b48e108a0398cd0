import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Aws, Stack } from "aws-cdk-lib";
import { Architecture } from "aws-cdk-lib/aws-lambda";
import { JsonRpcFunction } from "switchboard-rpc/cdk";
import { describe, expect, onTestFinished, test } from "vitest";
import { BUNDLE_METADATA_KEY, HARNESS_CONTEXT_KEY } from "../../../infra/cdk/bundle.js";
import { Bundler } from "../../../infra/local/lambda/bundler.js";
import { createApp } from "./synth.js";

/** Writes files to a new folder. An object is written as JSON, and `{ linkTo }` as a symbolic link. */
function project(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), "switchboard-bundling-")));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  for (const [name, it] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    if (it.linkTo) symlinkSync(join(dir, it.linkTo), join(dir, name), "junction");
    else writeFileSync(join(dir, name), it.constructor === Object ? JSON.stringify(it) : it);
  }
  return dir;
}

const installed = (name, code, manifest = {}, at = `node_modules/${name}`) => ({
  [`${at}/package.json`]: { name, ...manifest },
  [`${at}/index.js`]: code,
});

function synthesize(dir, bundling = {}, { architecture, context } = {}) {
  const app = createApp({ "aws:cdk:enable-asset-metadata": true, ...context });
  const props = { entry: join(dir, "src/handler.mjs"), bundling, functionOptions: { architecture } };
  const fn = new JsonRpcFunction(new Stack(app, "Test"), "Rpc", props);
  const { metadata } = fn.handler.node.defaultChild.cfnOptions;
  return {
    asset: join(app.outdir, metadata["aws:asset:path"]),
    spec: metadata[BUNDLE_METADATA_KEY],
    warnings: fn.node.metadata.filter(({ type }) => type === "aws:cdk:warning").map(({ data }) => data),
  };
}

async function onHarness(spec) {
  const [dir, bundler] = [project(), new Bundler(spec, process.cwd())];
  onTestFinished(() => bundler.dispose());
  await bundler.build(dir);
  return { dir, bundler };
}

function call(dir, file = "index.mjs") {
  const script = `console.log(JSON.stringify(await (await import("./${file}")).handler()))`;
  return JSON.parse(execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd: dir }));
}

test("a package that has only a module field is bundled from that", () => {
  const dir = project({
    "node_modules/modern/package.json": { name: "modern", module: "esm.js" },
    "node_modules/modern/esm.js": "export const answer = 42;",
    "src/handler.mjs": 'import { answer } from "modern"; export const handler = () => answer;',
  });
  expect(call(synthesize(dir).asset)).toBe(42);
});

test("packages resolve as in Node, and classes and functions keep their names", async () => {
  const dir = project({
    ...installed("twice", "module.exports = (n) => n * 2;", { main: "index.js", module: "other.mjs" }),
    "node_modules/twice/other.mjs": "export default (n) => n * 2;",
    ...installed("which", 'module.exports = "node";', { exports: { module: "./other.mjs", default: "./index.js" } }),
    "node_modules/which/other.mjs": 'export default "bundler";',
    ...installed("sdk", 'exports.run = () => [require("twice")(21), require("which")];'),
    "src/shared.mjs":
      "export class OutOfStock extends Error { static kind = OutOfStock.name; } export const pick = () => {};",
    "src/lazy.mjs": 'export { pick } from "./shared.mjs"; export function later() {}',
    "src/handler.mjs": `import sdk from "sdk"; import { OutOfStock } from "./shared.mjs";
      export async function handler() {
        const { pick, later } = await import("./lazy.mjs");
        return [...sdk.run(), new OutOfStock().constructor.name, OutOfStock.kind, pick.name, later.name];
      }`,
  });
  const { asset, spec, warnings } = synthesize(dir);
  const expected = [42, "node", "OutOfStock", "OutOfStock", "pick", "later"];
  expect([call(dir, "src/handler.mjs"), call(asset), call((await onHarness(spec)).dir)]).toEqual(
    Array(3).fill(expected),
  );
  expect(warnings).toEqual([]);
});

test("files are copied, loaded and defined, and the harness follows a change to a copied one", async () => {
  const dir = project({
    "src/mail/en/hello.txt": "hello",
    "src/page.html": "<p>",
    "src/logo.svg": "<svg>",
    "LICENSE.txt": "MIT",
    "data/rates.csv": "1,2",
    "src/handler.mjs": `import { readFileSync } from "node:fs"; import page from "./page.html"; import logo from "./logo.svg";
      const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
      export const handler = () => [page, process.env.STAGE, ...[logo, "mail/en/hello.txt", "LICENSE.txt", "a/b.csv"].map(read)];`,
  });
  const { asset, spec } = synthesize(dir, {
    copy: [join(dir, "src/mail"), join(dir, "LICENSE.txt"), { from: join(dir, "data/rates.csv"), to: "a/b.csv" }],
    loader: { ".html": "text", ".svg": "file" },
    define: { "process.env.STAGE": '"prod"' },
  });
  const { dir: local, bundler } = await onHarness(spec);
  expect([call(asset), call(local)]).toEqual(Array(2).fill(["<p>", "prod", "<svg>", "hello", "MIT", "1,2"]));

  expect(bundler.needsBuild()).toBe(false);
  writeFileSync(join(dir, "src/mail/en/hello.txt"), "good day");
  expect(bundler.needsBuild()).toBe(true);
});

test("an unbundled package ships with the versions that it uses, from where pnpm keeps them", async () => {
  const store = (name) => `node_modules/.pnpm/${name}/node_modules`;
  const readsData = `module.exports = [require("fs").readFileSync(__dirname + "/data.txt", "utf8"), require("unit"), require("old")];`;
  const dir = project({
    ...installed("wrapper", 'module.exports = require("fonts");', {}, `${store("wrapper")}/wrapper`),
    ...installed("fonts", readsData, { dependencies: { unit: "2", old: "1" } }, `${store("fonts")}/fonts`),
    ...installed("old", 'module.exports = require("unit");', { dependencies: { unit: "1" } }, `${store("old")}/old`),
    ...installed("unit", "module.exports = 1;", {}, `${store("old")}/unit`),
    ...installed("unit", "module.exports = 2;", {}, `${store("fonts")}/unit`),
    [`${store("fonts")}/fonts/data.txt`]: "serif",
    [`${store("fonts")}/old`]: { linkTo: `${store("old")}/old` },
    [`${store("wrapper")}/fonts`]: { linkTo: `${store("fonts")}/fonts` },
    "node_modules/wrapper": { linkTo: `${store("wrapper")}/wrapper` },
    "src/handler.mjs": 'import value from "wrapper"; export const handler = () => value;',
  });
  expect(synthesize(dir).warnings).toEqual([expect.stringContaining('bundling: { unbundled: ["fonts"] }')]);

  const { asset, spec, warnings } = synthesize(dir, { unbundled: ["fonts"] });
  expect(call((await onHarness(spec)).dir)).toEqual(["serif", 2, 1]);
  rmSync(join(dir, "node_modules"), { recursive: true });
  expect(call(asset)).toEqual(["serif", 2, 1]);
  expect(warnings).toEqual([]);
});

describe("an unbundled native package", () => {
  const elf = (machine, symbols = "napi_create_object") =>
    Buffer.concat([Buffer.from("\x7fELF".padEnd(18, "\0")), Buffer.from([machine, 0]), Buffer.from(`${symbols}\0`)]);
  const [X64, ARM64] = [62, 183];
  const handler = { "src/handler.mjs": 'export { default as handler } from "fast";' };
  const bundling = { unbundled: ["fast"] };

  test.each([
    ["another processor", "fast.node", elf(X64)],
    ["another system", "fast.node", Buffer.from("cffaedfe0c000001", "hex")],
    ["another Node", "fast.node", elf(ARM64, "node_register_module_v115")],
    ["a later glibc", "fast.node", elf(ARM64, "GLIBC_2.38")],
    ["musl", "fast.node", elf(ARM64, "libc.musl-aarch64.so.1")],
    ["nothing yet", "binding.gyp", "{}"],
  ])("that is built for %s is refused", (_name, file, contents) => {
    const dir = project({ ...handler, ...installed("fast", ""), [`node_modules/fast/${file}`]: contents });
    expect(() => synthesize(dir, bundling)).toThrow(/fast is installed without native code for .* Linux arm64/);
  });

  test("needs the package for the function's platform, except on the harness, and ships no other", () => {
    const platforms = ["linux-x64-gnu", "linux-arm64-gnu", "linux-arm64-musl", "darwin-arm64"];
    const optionalDependencies = Object.fromEntries(platforms.map((name) => [`fast-${name}`, "1.2.3"]));
    const dir = project({
      ...handler,
      ...installed("fast", "", { optionalDependencies }),
      ...installed("fast-darwin-arm64", "", { os: ["darwin"], cpu: ["arm64"] }),
      ...installed("fast-linux-x64-gnu", "", { os: ["linux"], cpu: ["x64"] }),
      "node_modules/fast-linux-x64-gnu/fast.node": elf(X64, "node_register_module_v137 GLIBC_2.34"),
    });
    expect(() => synthesize(dir, bundling)).toThrow('npm install --no-save --force "fast-linux-arm64-gnu@1.2.3"\n');
    expect(() => synthesize(dir, bundling, { context: { [HARNESS_CONTEXT_KEY]: true } })).not.toThrow();
    const { asset } = synthesize(dir, bundling, { architecture: Architecture.X86_64 });
    expect(platforms.filter((name) => existsSync(join(asset, `node_modules/fast-${name}`)))).toEqual(["linux-x64-gnu"]);
  });
});

test.each([
  ["a package's addon", 'import "fast";', 'bundling: { unbundled: ["fast"] }'],
  ["a package's missing driver", 'import "orm";', /unbundled: \["orm"\].*external: \["oracledb"\]/s],
  ["a page", 'import "./page.html";', 'bundling: { loader: { ".html": "text" } }'],
  ["a layer's package", 'import "tools";', 'bundling: { external: ["tools"] }'],
])("a build that fails on %s names the cure, in synthesis and on the harness", async (_name, code, cure) => {
  const dir = project({
    ...installed("fast", 'require("./fast.node");'),
    ...installed("orm", 'exports.driver = () => require("oracledb");'),
    "node_modules/fast/fast.node": "",
    "src/page.html": "",
    "src/handler.mjs": code,
  });
  expect(() => synthesize(dir)).toThrow(cure);
  await expect(onHarness({ entry: join(dir, "src/handler.mjs") })).rejects.toThrow(cure);
});

test.each([
  [{ copy: ["nowhere"] }, /bundling.copy cannot put .*nowhere.*does not exist/],
  [{ copy: [{ from: "LICENSE", to: "../LICENSE" }] }, /outside the bundle/],
  [{ copy: [{ from: "LICENSE", to: "index.mjs" }] }, /at "index.mjs".*already exists/],
  [{ unbundled: ["nothing"] }, /"nothing", which is not an installed package/],
  [{ define: { STAGE: "two words" } }, /Invalid define value/],
  [{ define: { REGION: JSON.stringify(Aws.REGION) } }, /known only at deployment/],
])("the options %j are refused", (bundling, message) => {
  expect(() => synthesize(project({ "src/handler.mjs": "export const handler = () => {};" }), bundling)).toThrow(
    message,
  );
});

test("only the functions of the named libraries lose their names, and their classes do not", () => {
  const library = "export function declared() {} export const arrow = () => 7; export class Command {}";
  const esm = { type: "module" };
  const dir = project({
    ...installed("@smithy/part", `${library} export * as inner from "inner";`, esm),
    ...installed("inner", library, esm, "node_modules/@smithy/part/node_modules/inner"),
    ...installed("zodiac", library, esm),
    "src/handler.mjs": `import * as part from "@smithy/part"; import * as zodiac from "zodiac";
      const kept = ({ declared, arrow, Command }) =>
        [declared.name === "declared", arrow.name === "arrow", Command.name === "Command", arrow()];
      export const handler = () => [part, part.inner, zodiac].map(kept);`,
  });
  expect(call(synthesize(dir).asset)).toEqual([
    [false, false, true, 7],
    [true, true, true, 7],
    [true, true, true, 7],
  ]);
});

test("of Switchboard's own classes, the errors keep their names", () => {
  const library = "export class Exchange {} export class RpcError extends Error {}";
  const dir = project({
    ...installed("switchboard-rpc", library, { type: "module" }),
    "src/handler.mjs": `import { Exchange, RpcError } from "switchboard-rpc";
      class Basket {}
      export const handler = () => [Exchange.name === "Exchange", RpcError.name, Basket.name];`,
  });
  expect(call(synthesize(dir).asset)).toEqual([false, "RpcError", "Basket"]);
});

test("lazy code takes what it shares from the entry, whatever that is called", () => {
  const dir = project({
    "src/one.mjs": "export let count = 0; export const größe = () => ++count; export const 𐐀 = 1; export default 2;",
    "src/two.mjs": "export const count = 'other'; globalThis.runs = (globalThis.runs ?? 0) + 1;",
    "src/first.mjs": `import two, { count, größe, 𐐀 } from "./one.mjs"; import { count as other } from "./two.mjs";
      export default () => [größe(), count, 𐐀, two, other];`,
    "src/second.mjs": 'import "./two.mjs"; export default () => globalThis.runs;',
    "src/handler.mjs": `import { größe } from "./one.mjs"; import "./two.mjs";
      export const handler = async () =>
        [größe(), ...(await import("./first.mjs")).default(), (await import("./second.mjs")).default()];`,
  });
  const { asset } = synthesize(dir);
  expect(call(asset)).toEqual([1, 2, 2, 1, 2, "other", 1]);
  expect(readdirSync(asset).map((name) => name.replace(/-\w+/, ""))).toEqual(["first.mjs", "index.mjs", "second.mjs"]);
});

const handlerOf = (code) => `export const handler = async () => ${code};`;
const LAZY_TABLE = {
  "src/config.mjs": "export const table = globalThis.table;",
  "src/lazy.mjs": 'export * from "./config.mjs";',
};
const AFTER_SETUP = `import { table } from "./config.mjs"; ${handlerOf('[table, (await import("./lazy.mjs")).table]')}`;

test.each([
  [
    "a setup that comes before a module which lazy code shares",
    {
      ...LAZY_TABLE,
      "src/setup.mjs": "globalThis.table = 1;",
      "src/handler.mjs": `import "./setup.mjs"; ${AFTER_SETUP}`,
    },
  ],
  [
    "such a setup in a CommonJS package",
    {
      ...LAZY_TABLE,
      ...installed("env", "exports.done = globalThis.table = 1;"),
      "src/handler.mjs": `import 'env'; ${AFTER_SETUP}`,
    },
  ],
  [
    "names that the bundler's own code uses",
    {
      ...installed("@smithy/part", "export const arrow = () => 7;", { type: "module" }),
      "src/old.cjs": 'module.exports = require("node:path").posix.sep;',
      "src/lazy.mjs": 'export { default } from "./old.cjs"; export function process() { return "require"; }',
      "src/handler.mjs": `import { arrow } from "@smithy/part"; import sep from "./old.cjs";
        const { process } = globalThis; export const $0 = 0;
        ${handlerOf('[arrow(), sep, typeof process.pid, (await import("./lazy.mjs")).process()]')}`,
    },
  ],
  [
    "a require that eval hides",
    {
      "src/old.cjs": 'module.exports = eval("quire".replace(/^/, "re"))("node:path").posix.sep;',
      "src/handler.mjs": handlerOf('(await import("./old.cjs")).default'),
    },
  ],
  [
    "an import of a copied file by a constant",
    {
      "src/plugin.mjs": "export default 5;",
      "src/handler.mjs": `const path = "./plugin.mjs"; ${handlerOf("(await import(path)).default")}`,
    },
    (dir) => ({ copy: [join(dir, "src/plugin.mjs")] }),
  ],
  [
    "files that a loader ships as they are",
    {
      "src/own.kept.mjs": "class Kept {} export default Kept.name;",
      "src/data.json": "[3]",
      "src/handler.mjs": `import name from "./own.kept.mjs"; import data from "./data.json" with { type: "json" };
        ${handlerOf("[name, data]")}`,
    },
    () => ({ loader: { ".kept.mjs": "copy", ".json": "copy" } }),
  ],
])("the bundle answers as its source does, with %s", async (_, files, bundling = () => ({})) => {
  const dir = project(files);
  const { asset, spec } = synthesize(dir, bundling(dir));
  expect([call(asset), call((await onHarness(spec)).dir)]).toEqual(Array(2).fill(call(dir, "src/handler.mjs")));
});
