import { once } from "node:events";
import { readdirSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { CdkApp } from "../../../infra/local/app/cdk-app.js";
import { createProject, template } from "./project.js";
import { eventually } from "./shop.js";

afterEach(() => vi.unstubAllEnvs());

async function resultOf(project, options = {}) {
  const harness = await project.start(options);
  const { result } = await harness.invoke({});
  await harness.stop();
  return result;
}

test("synthesis is skipped when only handlers or unrelated files have changed, and the new code runs", async () => {
  const project = createProject();
  expect((await resultOf(project)).word).toBe("first");
  project.write("src/word.ts", 'export const word = "second";');
  project.write("notes.json", "{}");
  expect((await resultOf(project)).word).toBe("second");
  expect(project.syntheses()).toBe(1);
});

test("synthesis runs again for a module, a file, a variable or context that the app reads", async () => {
  const project = createProject();
  expect((await resultOf(project)).FROM_APP).toBe("red,none,");
  project.write("settings.mjs", 'export const colour = "tan";');
  expect((await resultOf(project)).FROM_APP).toBe("tan,none,");
  vi.stubEnv("SHOP_STAGE", "beta");
  expect((await resultOf(project)).FROM_APP).toBe("tan,none,beta");
  expect((await resultOf(project, { context: { size: "big" } })).FROM_APP).toBe("tan,big,beta");
  project.write("template.json", template({ Outputs: { Added: { Value: "yes" } } }));
  expect((await project.start()).outputs).toEqual({ Added: "yes" });
});

test("any source file counts when another bundler has made an asset", async () => {
  const project = createProject();
  const changed = JSON.parse(template());
  changed.Resources.Other = { Type: "AWS::Lambda::LayerVersion", Metadata: { "aws:asset:is-bundled": true } };
  project.write("template.json", JSON.stringify(changed));
  await resultOf(project);
  await resultOf(project);
  project.write("src/word.ts", 'export const word = "second";');
  await resultOf(project);
  expect(project.syntheses()).toBe(2);
});

/** A project whose app works out `colour` with `code`, and a way to synthesize it that starts nothing else. */
function appThat(code, command = "node app.mjs") {
  const project = createProject();
  project.write("cdk.json", JSON.stringify({ app: command }));
  project.write(
    "settings.mjs",
    `import cp from "node:child_process";
     import fs from "node:fs";
     import { createRequire } from "node:module";
     const require = createRequire(import.meta.url);
     const attempt = async (get) => { try { return await get(); } catch { return "none"; } };
     export const colour = String(await attempt(async () => { ${code} })).trim();`,
  );
  const notes = [];
  const reporter = { working: () => () => {}, note: (text) => notes.push(text) };
  const settings = { dir: project.dir, context: {}, signal: new AbortController().signal };
  const app = new CdkApp({ ...settings, reporter });
  const colour = async () =>
    (await app.load())[0].template.Resources.Fn.Properties.Environment.Variables.FROM_APP.split(",")[0];
  return { ...project, app, notes, colour };
}

const FROM_ENV = "return process.env.HUE;";
const dotenv = JSON.stringify(import.meta.resolve("dotenv"));
const tsx = `node ${join(process.cwd(), "node_modules/.bin/tsx")}`;

describe("the cache holds until the app's input is made, and again until it is changed", () => {
  const env = [".env", (value) => `HUE=${value}`];
  const text = ["hue.txt", (value) => value];
  test.each([
    ["process.loadEnvFile", `process.loadEnvFile(); ${FROM_ENV}`, env],
    ["--env-file-if-exists", FROM_ENV, env, "node --env-file-if-exists .env app.mjs"],
    ["dotenv", `(await import(${dotenv})).config({ quiet: true }); ${FROM_ENV}`, env],
    ["a callback", 'return require("util").promisify(fs.readFile)("hue.txt");', text],
    ["a stream", 'return fs.createReadStream(new URL("hue.txt", import.meta.url)).toArray();', text],
    ["a handle", 'return (await fs.promises.open(Buffer.from("hue.txt"), "r+")).readFile();', text],
    ["a copy", 'fs.cpSync("in", "out", { recursive: true }); return fs.readFileSync("out/a/b");', ["in/a/b", String]],
    ["a check that it exists", 'return fs.existsSync("hue.txt") && fs.readFileSync("hue.txt");', text],
    ["require", 'return require("./local").hue;', ["local.json", (hue) => JSON.stringify({ hue })]],
    ["import()", 'return (await import("./local.mjs")).default;', ["local.mjs", (hue) => `export default "${hue}"`]],
    ["npx", `process.loadEnvFile(); ${FROM_ENV}`, env, "npx --no -- node app.mjs"],
    ["tsx", FROM_ENV, env, `${tsx} --env-file-if-exists=.env app.mjs`],
    [
      "a thread",
      `const code = 'require("worker_threads").parentPort.postMessage(require("fs").readFileSync("hue.txt", "utf8"))';
       return require("events").once(new (require("worker_threads").Worker)(code, { eval: true }), "message");`,
      text,
    ],
  ])("with %s", async (_, code, [name, content], command) => {
    const { app, colour, write, syntheses } = appThat(code, command);
    expect(await colour()).toMatch(/^(none|undefined|false)$/);
    for (const value of ["red", "tan"]) {
      expect(app.hasChanged()).toBe(false);
      write(name, content(value));
      expect(app.hasChanged()).toBe(true);
      expect(await colour()).toBe(value);
    }
    vi.stubEnv("UNRELATED", "1");
    write("unrelated.txt", "");
    expect(await colour()).toBe("tan");
    expect(syntheses()).toBe(3);
  });
});

test.each([
  ["a folder's names", 'return fs.readdirSync("src").length;', "src/new.txt", "3"],
  ["the names deep in a folder", 'return fs.readdirSync("deep", { recursive: true }).length;', "deep/a/new", "3"],
  ["whether a file is there", 'return fs.statSync("new").isFile();', "new", "true"],
  ["a file's size", 'return fs.statSync("deep/a/b").size;', "deep/a/b", "4"],
])("a change to %s is seen", async (_, code, name, expected) => {
  const { colour, write } = appThat(code);
  write("deep/a/b", "");
  expect(await colour()).not.toBe(expected);
  write(name, "four");
  expect(await colour()).toBe(expected);
});

test("a file outside the project is an input, even if it keeps its size and date", async () => {
  const outside = createProject();
  const path = join(outside.dir, ".env");
  const { colour } = appThat(FROM_ENV, `node "--env-file=${path}" app.mjs`);
  for (const value of ["red", "tan"]) {
    outside.write(".env", `HUE=${value}`);
    utimesSync(path, 1000, 1000);
    expect(await colour()).toBe(value);
  }
});

test.each([
  ["by a computed name", 'return process.env["h" + "ue"];'],
  ["in a package", 'return require("paint");'],
  ["from a copy", "return structuredClone(process.env).hue;"],
  ["among all", 'return Object.entries(process.env).find(([name]) => name.startsWith("hue"))[1];'],
])("a variable read %s is an input, and its value is not stored", async (_, code) => {
  const { colour, write, syntheses, dir } = appThat(code);
  write("node_modules/paint/index.js", "module.exports = process.env.hue;");
  await colour();
  vi.stubEnv("hue", "secret-red");
  expect([await colour(), await colour(), syntheses()]).toEqual(["secret-red", "secret-red", 2]);
  const [key] = readdirSync(join(dir, "cdk.out/switchboard"));
  expect(readFileSync(join(dir, "cdk.out/switchboard", key, "current.json"), "utf8")).not.toContain("secret-red");
});

test.each([
  ["runs cat", 'return cp.execSync("cat hue.txt");'],
  ["runs cat", 'return cp.spawn("cat", ["hue.txt"]).stdout.toArray();'],
  [
    "runs node",
    `return cp.spawn(process.execPath, ["-p", "fs.readFileSync('hue.txt')+''"], { env: {} }).stdout.toArray();`,
  ],
  ["runs HUE=$(cat hue.txt) node app.mjs", FROM_ENV, "HUE=$(cat hue.txt) node app.mjs"],
  ["runs HUE=", FROM_ENV, "npm run --silent synth"],
  ["imports a module by a computed name", 'await import("node:" + "os"); return fs.readFileSync("hue.txt");'],
])("nothing is cached of an app that %s, and the files that it names are watched", async (reason, code, command) => {
  const { app, colour, write, syntheses, notes } = appThat(code, command);
  write("package.json", JSON.stringify({ scripts: { synth: "HUE=$(cat hue.txt) node app.mjs" } }));
  write("hue.txt", "red");
  expect([await colour(), await colour(), syntheses(), app.hasChanged()]).toEqual(["red", "red", 2, false]);
  expect(notes[0]).toContain(`not cached, because the app ${reason}`);
  write("hue.txt", "tan");
  expect(app.hasChanged()).toBe(true);
});

test("nothing is cached of an app that asks a server", async () => {
  const answers = ["red", "tan"];
  const server = createServer((_, response) => response.end(answers.shift())).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  const { colour } = appThat(`return (await fetch("http://127.0.0.1:${server.address().port}")).text();`);
  expect([await colour(), await colour()]).toEqual(["red", "tan"]);
});

test("a file that is saved after the app has read it counts as changed, but not the app's own files", async () => {
  const saved = appThat('fs.readFileSync("src/word.ts"); fs.utimesSync("src/word.ts", 5, 5);');
  await saved.colour();
  expect(saved.app.hasChanged()).toBe(true);

  const own = appThat(`const path = fs.mkdtempSync("tmp-") + "/file";
    fs.writeFileSync(path, fs.readFileSync("count") + "x");
    fs.writeFileSync("count", fs.readFileSync(path));
    fs.rmSync(path); return "done";`);
  own.write("count", "");
  expect([await own.colour(), own.app.hasChanged()]).toEqual(["done", false]);
});

test("a file that another program makes in every run does not set off run after run", async () => {
  const { app, colour } = appThat('cp.execSync("echo 1 > made.json"); return require("./made.json");');
  expect([await colour(), await colour(), await colour(), app.hasChanged()]).toEqual(["1", "1", "1", false]);
});

test("dev follows .env, says when it uses the cache, and synthesizes again with --fresh", async () => {
  const project = appThat(`process.loadEnvFile(); ${FROM_ENV}`);
  const served = async ({ url }) => (await (await fetch(url, { method: "POST", body: "{}" })).json()).result.FROM_APP;
  project.write(".env", "HUE=red");
  const first = await project.dev();
  expect(first.stdout).not.toContain("cached");
  project.write(".env", "HUE=tan");
  await eventually(async () => expect(await served(first)).toBe("tan,none,"));

  const [cached, fresh] = [await project.dev("--data-dir", "b"), await project.dev("--data-dir", "c", "--fresh")];
  expect(cached.stdout).toContain("Using the cached synthesis");
  expect(fresh.stdout).not.toContain("cached");
  expect([await served(cached), project.syntheses()]).toEqual(["tan,none,", 3]);
  await project.start({ fresh: true });
  expect(project.syntheses()).toBe(4);
});

test("intrinsic functions and conditions are worked out", async () => {
  const Outputs = {
    Chosen: { Value: { "Fn::If": ["Small", { "Fn::FindInMap": ["Sizes", { Ref: "Tier" }, "items"] }, "many"] } },
    Part: { Value: { "Fn::Select": [1, { "Fn::Split": [":", { "Fn::Sub": `\${Table.Arn}` }] }] } },
    Literal: { Value: { "Fn::Sub": `\${!Tier} \${Tier}` } },
    Absent: { Condition: "Large", Value: "x" },
    Imported: { Value: { "Fn::ImportValue": "elsewhere" } },
  };
  const harness = await createProject({
    Parameters: { Tier: { Type: "String", Default: "free" } },
    Mappings: { Sizes: { free: { items: 3 } } },
    Conditions: { Small: { "Fn::Equals": [{ Ref: "Tier" }, "free"] }, Large: { "Fn::Not": [{ Condition: "Small" }] } },
    Outputs,
  }).start();
  expect(harness.outputs).toEqual({ Chosen: "3", Part: "aws", Literal: `\${Tier} free`, Imported: "unresolved" });
  expect(harness.logs).toEqual(["Not emulated: the value of the import elsewhere."]);
});

test("a stack that adds routes to another's HTTP API has that at the port, before its own Function URL", async () => {
  const project = createProject();
  const { Api, Stage, ...rest } = JSON.parse(template()).Resources;
  const Url = { Type: "AWS::Lambda::Url", Properties: { TargetFunctionArn: { Ref: "Fn" }, AuthType: "AWS_IAM" } };
  const own = JSON.stringify({ Resources: { ...rest, Url } }).replace('{"Ref":"Api"}', '{"Fn::ImportValue":"api"}');
  const Outputs = { Id: { Value: { Ref: "Api" }, Export: { Name: "api" } } };
  const artifact = (templateFile, dependencies) => ({ properties: { templateFile }, dependencies });
  const artifacts = { Shared: artifact("shared.json", []), Own: artifact("own.json", ["Shared"]) };
  project.write("out/own.json", own);
  project.write("out/shared.json", JSON.stringify({ Resources: { Api, Stage }, Outputs }));
  project.write("out/manifest.json", JSON.stringify({ artifacts }));
  project.write("app.mjs", 'import fs from "node:fs"; fs.cpSync("out", process.env.CDK_OUTDIR, { recursive: true });');
  const { url } = await project.start({ stack: "Own" });
  expect((await fetch(url, { method: "POST", body: "{}" })).status).toBe(200);
});

test("a named stage is part of the URL, and a $default route catches the rest", async () => {
  const project = createProject();
  project.write("template.json", template({ route: { RouteKey: "$default" } }).replace('e":"$default"', 'e":"beta"'));
  const { url } = await project.start();
  expect(url).toMatch(/\d\/beta$/);
  expect((await fetch(`${url}/any/path`)).status).toBe(200);
  expect((await fetch(`${url}x`)).status).toBe(404);
});

test.each([
  ["a failing app", { app: "node -e \"console.error('no luck'); process.exit(1)\"" }, /Synthesis failed.*no luck/s],
  ["an app that makes nothing", { app: "node -e 0" }, "synthesized nothing"],
  ["an unknown stack", { stack: "Huge" }, 'no stack "Huge". Choose one with --stack: Tiny'],
  ["a cap of no instances", { maxInstances: 0 }, "maxInstances must be 1 or more"],
  ["an endpoint that is no URL", { dynamodbEndpoint: "localhost:8000" }, "must be a URL"],
])("%s is refused in plain words", async (_, options, message) => {
  await expect(createProject().start(options)).rejects.toThrow(message);
});

test("a project without cdk.json, or with a handler that does not build, is refused", async () => {
  const project = createProject();
  project.write("src/word.ts", "export const = ;");
  await expect(project.start()).rejects.toThrow(/The build failed.*src\/word.ts:1/s);
  rmSync(join(project.dir, "cdk.json"));
  await expect(project.start()).rejects.toThrow("No cdk.json");
});

test("a package that the bundle leaves out comes from the project, and a layer's path is let be", async () => {
  const project = createProject();
  project.write("node_modules/layered/index.js", 'exports.word = "from the project";');
  project.write("src/word.ts", 'export { word } from "layered";');
  project.write("template.json", template().replace('"entry":', '"external":["layered","/opt/*","./x.js"],$&'));
  expect((await (await project.start()).invoke({})).result.word).toBe("from the project");
});
