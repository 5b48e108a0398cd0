import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { createProject, template } from "./project.js";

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
