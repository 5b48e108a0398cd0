import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import { findChanges } from "../../cli/contract/diff/changes.js";
import { findLinks } from "../../cli/contract/links.js";
import { createServer, method, subscription } from "../../shared/index.js";
import { job } from "../../shared/jobs/index.js";
import { accessControl } from "../../shared/middleware/index.js";
import { awkward, library, tangled } from "./documents.js";
import { installCli } from "./run.js";
import { httpServer, resultText } from "./servers.js";

const cli = installCli();
const [string, number, integer] = ["string", "number", "integer"].map((type) => ({ type }));
const param = (name, schema = string, required = false) => ({ name, schema, required });
const [a, b] = [param("a"), param("b")];
const api = (...methods) => ({ methods: methods.map((members) => ({ name: "m", params: [], ...members })) });

async function lines(older, newer) {
  const load = async (text) =>
    ((document) => findLinks(document).then((links) => ({ document, links })))(JSON.parse(text));
  const changes = findChanges(await load(JSON.stringify(older)), await load(JSON.stringify(newer)), false);
  return changes.map(({ verdict, method, path, message }) =>
    [verdict, method, path, message].filter(Boolean).join(" "),
  );
}

const failing = (data) => ({ errors: [{ code: 409, message: "Conflict" }], "x-error-data": data && { 409: data } });
const whole = (schema, required = true) => ({ "x-params": { name: "params", schema, required } });

test.each([
  [{}, { name: "n" }, "breaking m is gone", "safe n is new"],
  [{ "x-aliases": ["old"] }, {}, "breaking old is gone"],
  [{}, { name: "n", "x-aliases": ["m"] }, "safe n is new"],
  [{ params: [a] }, { params: [a, b] }, "safe m params.b is new"],
  [{ params: [a] }, { params: [a, param("b", string, true)] }, "breaking m params.b is now required"],
  [{ params: [a] }, { params: [param("a", string, true)] }, "breaking m params.a is now required"],
  [{ params: [param("a", string, true)] }, { params: [a] }, "safe m params.a is no longer required"],
  [{ params: [a] }, { params: [b] }, "breaking m params.a is gone", "safe m params.b is new"],
  [{ params: [a] }, { params: [b, a] }, "breaking m params.a moved from position 1 to 2", "safe m params.b is new"],
  [
    { params: [a, b], paramStructure: "by-name" },
    { params: [b, a], paramStructure: "by-name" },
  ],
  [{ params: [a] }, { params: [a], paramStructure: "by-name" }, "breaking m params is no longer taken by position"],
  [whole({ items: number }), whole({ items: integer }), "breaking m params[] no longer allows fractions"],
  [whole({}, false), whole({}), "breaking m params is now required"],
  [
    { params: [a] },
    whole({ type: "object", properties: { a: string } }, false),
    "breaking m params no longer allows arrays",
  ],
  [{ result: { schema: integer } }, { result: { schema: number } }, "breaking m result now allows fractions"],
  [{ result: { schema: integer } }, {}, "breaking m result is gone"],
  [
    { "x-subscription": { schema: integer } },
    { "x-subscription": { schema: number } },
    "breaking m event now allows fractions",
  ],
  [{}, { "x-subscription": { schema: {} } }, "breaking m event is now a subscription"],
  [{}, { "x-job": { result: {} } }, "breaking m job is now a job"],
  [{ "x-job": { result: {} } }, {}, "breaking m job is no longer a job"],
  [
    { "x-job": { result: integer } },
    { "x-job": { result: number, progress: number } },
    "breaking m job.result now allows fractions",
    "safe m job.progress is new",
  ],
  [
    { "x-job": { result: {}, progress: integer } },
    { "x-job": { result: {}, progress: number } },
    "breaking m job.progress now allows fractions",
  ],
  [failing(integer), failing(number), "breaking m errors.409.data now allows fractions"],
  [failing(integer), failing(), "breaking m errors.409.data now allows any value"],
  [{}, failing(integer), "safe m errors.409 is new"],
  [failing(integer), {}, "safe m errors.409 is gone"],
  [
    { "x-scopes": ["read"] },
    { "x-scopes": ["write"] },
    "breaking m scopes.write is now needed",
    "safe m scopes.read is no longer needed",
  ],
  [{ "x-public": true }, { "x-idempotent": true }, "breaking m is no longer public", "safe m is now idempotent"],
  [{ "x-idempotent": true }, {}, "breaking m is no longer idempotent"],
  [{ "x-scopes": "read" }, { "x-scopes": "write" }, "unjudged m x-scopes differs"],
  [{ "x-cost": 1 }, { "x-cost": 2 }, "unjudged m x-cost differs"],
  [{ errors: [{ $ref: "#/e" }] }, { errors: [{ $ref: "#/e" }] }, 'unjudged m errors "#/e" is not in the document'],
  [
    { description: "Old", tags: [{ name: "a" }], "x-scopes": ["a", "b"] },
    { summary: "New", "x-scopes": ["b", "a"] },
  ],
])("method case %# lists its changes", async (older, newer, ...expected) => {
  expect(await lines(api(older), api(newer))).toEqual(expected);
});

describe("between two servers with zod", () => {
  const [text, maybe, handler] = [z.string(), z.string().optional(), () => ""];
  const topic = (event) => ({ topic: { name: "t", event } });
  const guarded = { middleware: [accessControl({ authenticate: () => undefined })] };
  const discover = async (m) =>
    JSON.parse(await createServer({ methods: { m } }).handle('{"jsonrpc":"2.0","id":1,"method":"rpc.discover"}'))
      .result;

  test.each([
    [method, {}, guarded, "breaking m is now only for callers with credentials"],
    [method, guarded, {}, "safe m is no longer only for callers with credentials"],
    [method, {}, { ...guarded, public: true }, "safe m is now public"],
    [method, { ...guarded, public: true }, guarded, "breaking m is no longer public"],
    [method, { params: { a: maybe } }, { params: { a: text.default("") } }, "safe m params.a now has a default"],
    [
      method,
      { params: { a: text.default("") } },
      { params: { a: maybe } },
      "unjudged m params.a no longer has a default",
    ],
    [method, {}, { readOnly: true }, "safe m is now read-only"],
    [method, { readOnly: true }, {}, "breaking m is no longer read-only"],
    [method, { result: text }, { result: maybe }, "breaking m result now allows null"],
    [method, { result: text.nullable() }, { result: maybe }],
    [method, { result: text }, { result: text.default("") }],
    [job, { result: text }, { result: maybe }, "breaking m job.result now allows null"],
    [subscription, topic(text), topic(maybe), "breaking m event now allows null"],
    [
      method,
      { params: { a: text, b: text } },
      { params: { a: maybe, b: text } },
      "safe m params.a is no longer required",
    ],
    [
      method,
      { params: { a: maybe, b: text, c: text } },
      { params: { b: text, a: maybe, c: text } },
      "breaking m params.a moved from position 1 to 2",
      "breaking m params.b moved from position 2 to 1",
    ],
    [method, { params: { a: z.looseObject({}) } }, { params: { a: z.object({}) } }, "breaking m params.a.* is gone"],
  ])("case %# lists its changes", async (declare, older, newer, ...expected) => {
    const documents = [older, newer].map((options) => discover(declare({ ...options, handler })));
    expect(await lines(...(await Promise.all(documents)))).toEqual(expected);
  });
});

test("a document has no changes from itself, in whatever order", async () => {
  for (const document of [library, awkward]) {
    expect(await lines(document, { ...document, methods: document.methods.toReversed() })).toEqual([]);
  }
  // Only references to `true` and `false`, and loops of bare references, cannot be followed there.
  expect((await lines(tangled(100), tangled(100))).filter((line) => !line.includes("cannot be followed"))).toEqual([]);
});

describe("the command", () => {
  const older = cli.file(
    "old.json",
    JSON.stringify(api({ params: [a], result: { schema: { $ref: "types.json#/R" } } })),
  );
  cli.file("types.json", JSON.stringify({ R: integer }));
  const newer = api({ params: [a, param("b\u001b[2J")], result: { schema: number }, "x-cost": 1 });

  test("compares a file with a server, in text or JSON, and exits with 1 if a client could break", async () => {
    const { url } = await httpServer(resultText(JSON.stringify(newer)));
    const [text, json] = await Promise.all([cli.run(["diff", older, url]), cli.run(["diff", older, url, "--json"])]);
    expect([text.code, text.stderr, ...text.stdout.split("\n")]).toEqual([
      1,
      "",
      "breaking  m x-cost differs (this cannot be judged)",
      "breaking  m result now allows fractions",
      "safe      m params.b\\u001b[2J is new",
      "2 breaking, 1 safe.",
      "",
    ]);
    const { breaking, changes } = JSON.parse(json.stdout);
    const change = { verdict: "breaking", method: "m", path: "result", message: "now allows fractions" };
    expect([json.code, breaking, changes[1]]).toEqual([1, true, change]);
  });

  test("exits with 0 for no change, and with 2 for what it cannot read", async () => {
    const outcomes = await Promise.all(
      [[older, older], [older], [older, "types.json"]].map((args) => cli.run(["diff", ...args])),
    );
    expect(outcomes).toEqual([
      { code: 0, stdout: "No changes.\n", stderr: "" },
      { code: 2, stdout: "", stderr: expect.stringContaining("name the old contract and the new") },
      { code: 2, stdout: "", stderr: expect.stringContaining("types.json is not a usable OpenRPC document") },
    ]);
  });
});

describe("a server's source file", () => {
  for (const name of ["esbuild", "zod", "valibot", "@valibot", "arktype"])
    symlinkSync(resolve("node_modules", name), join(cli.dir, "node_modules", name));
  mkdirSync(join(cli.dir, "src"));
  cli.file("tsconfig.json", JSON.stringify({ extends: resolve("tsconfig.json") }));
  const source = (fields) => `import { createServer, method } from "switchboard-rpc";
    import * as z from "zod";
    console.log("starting");
    setInterval(() => {}, 1000);
    const get = method({ params: { id: z.int() }, result: z.object({ ${fields} }), handler: (): never => { throw 1; } });
    export default createServer({ methods: { get }, discovery: false, middleware: [() => process.exit(9)] });`;

  test("gives its document without running middleware, whatever it logs or leaves open", async () => {
    const written = await cli.run([
      "generate",
      "openrpc",
      cli.file("src/v1.ts", source("name: z.string()")),
      "-o",
      "v1.json",
    ]);
    expect(written).toEqual({ code: 0, stdout: "", stderr: "starting\n" });
    expect(JSON.parse(readFileSync(join(cli.dir, "v1.json"), "utf8")).methods).toMatchObject([{ name: "get" }]);

    const next = cli.file("src/v2.ts", source("name: z.string(), age: z.int()"));
    const [usual, strict] = await Promise.all(
      [[], ["--strict"]].map((flags) => cli.run(["diff", "v1.json", next, ...flags])),
    );
    expect(usual).toMatchObject({ code: 0, stdout: "safe      get result.age is new\n0 breaking, 1 safe.\n" });
    expect(strict).toMatchObject({ code: 1, stdout: expect.stringContaining("breaking  get result.age") });
    expect(readdirSync(join(cli.dir, "src"))).toEqual(["v1.ts", "v2.ts"]);
  });

  const serving = (declaration, head = "", options = "") => `import { createServer, method } from "switchboard-rpc";
    import * as z from "zod"; ${head}
    export default createServer({ methods: { get: method({ ${declaration}, handler() {} }) }, ${options} });`;

  test.each([
    ["z.date()", ""],
    ["z.object({ at: z.bigint() })", "", "z.object({ at: z.string() })"],
    ["v.string()", 'import * as v from "valibot";'],
    [
      "write(v.date())",
      'import * as v from "valibot"; import { toStandardJsonSchema as write } from "@valibot/to-json-schema";',
    ],
    ['type("Date")', 'import { type } from "arktype";'],
  ])(
    "does not pass %s, which JSON Schema cannot express, for a wider param",
    async (schema, head, old = "z.string()") => {
      const next = cli.file("gap.ts", serving(`params: { at: ${schema} }`, head));
      const [changed, same] = await Promise.all([
        cli.run(["diff", cli.file("plain.ts", serving(`params: { at: ${old} }`)), next]),
        cli.run(["diff", next, next]),
      ]);
      expect([changed.code, same.code], changed.stdout + changed.stderr).toEqual([1, 0]);
    },
  );

  test("sees a default that zod leaves out for a transform, and does not miss it at a server", async () => {
    const declaring = (flag, size, n) =>
      serving(`params: { flag: z.stringbool().default(${flag}), size: z.string().transform(Number).default(${size}),
        inner: z.object({ n: z.number(), t: z.string().transform(String).optional() }).default({ n: ${n} }),
        big: z.string().transform(BigInt).default(${n}n),
        set: z.string().transform((text) => new Set(text)).default(new Set([${n}])),
        deep: z.string().transform((text) => ({ n: BigInt(text) })).default({ n: ${n}n }),
        gone: z.string().transform(Number).${flag ? "default(1)" : "optional()"} }`);
    const [old, next] = [cli.file("one.ts", declaring(true, 100, 1)), cli.file("two.ts", declaring(false, 1, 2))];
    const { stdout } = await cli.run(["generate", "openrpc", old]);
    expect(JSON.parse(stdout).methods[0].params[3].schema).toMatchObject({ type: "string" });
    const served = cli.file(
      "served.json",
      JSON.stringify(JSON.parse(stdout, (key, it) => (/^x-(default|marks-gaps)$/.test(key) ? undefined : it))),
    );
    const [changed, same] = await Promise.all([cli.run(["diff", old, next, "--json"]), cli.run(["diff", old, served])]);
    expect(JSON.parse(changed.stdout).changes.map(({ verdict, path }) => `${verdict} ${path}`)).toEqual(
      ["flag", "size", "inner", "big", "set", "deep", "gone"].map((name) => `unjudged params.${name}`),
    );
    expect(same).toMatchObject({ code: 0, stdout: "No changes.\n" });
  });

  test("passes a param that does take any value, but not error data that is now hidden", async () => {
    const errors = 'errors: [{ code: 7, message: "No", data: z.object({ why: z.string() }) }]';
    const old = cli.file("plain.ts", serving(`params: { at: z.string() }, ${errors}`));
    const next = cli.file("any.ts", serving(`params: { at: z.unknown() }, ${errors}`, "", "hideErrorData: true"));
    const { changes } = JSON.parse((await cli.run(["diff", old, next, "--json"])).stdout);
    expect(changes.map(({ verdict, path }) => `${verdict} ${path}`).sort()).toEqual([
      expect.stringMatching(/^breaking error/),
      "safe params.at",
      "safe params.at",
    ]);
  });

  test("may use what the construct bundles: CommonJS by name, its own folder, other files, a workspace's source", async () => {
    const files = {
      "node_modules/old/index.js":
        'Object.assign(exports, { pick: require("fs").readFileSync(__dirname + "/data", "utf8") });',
      "node_modules/old/data": "a",
      "node_modules/new/package.json": '{ "type": "module", "main": "index.js" }',
      "node_modules/new/index.js": 'export default await "b";',
      "node_modules/typed/package.json": '{ "main": "index.ts" }',
      "node_modules/typed/index.ts": 'export const typed: string = "c";',
      "query.sql": "d",
    };
    for (const name of ["old", "new", "typed"]) mkdirSync(join(cli.dir, "node_modules", name));
    for (const file of Object.entries(files)) cli.file(...file);
    const head = `import { pick } from "old"; import b from "new"; import { typed } from "typed"; import sql from "./query.sql";
      export const later = () => import("in-a-layer");`;
    const { stdout, stderr } = await cli.run([
      "generate",
      "openrpc",
      cli.file("uses.ts", serving("description: pick + b + typed + sql + typeof __dirname", head)),
    ]);
    expect(stdout, stderr).toContain('"description": "abcdstring"');
  });

  test("is refused with the cause if it is missing, does not build, throws or exports no server", async () => {
    const files = {
      "syntax.ts": "const = 1",
      "throws.mjs": 'throw new Error("No TABLE")',
      "none.ts": "export const a = 1",
      "waits.ts": "await new Promise(() => {})",
    };
    const names = ["missing.ts", ...Object.entries(files).map((file) => cli.file(...file))];
    const outcomes = await Promise.all(names.map((name) => cli.run(["methods", name])));
    const causes = [
      "no such file",
      "syntax.ts:1:6",
      "cannot load throws.mjs: No TABLE",
      "must export what createServer gives",
      "cannot load waits.ts: it ends the process, or awaits",
    ];
    expect(outcomes).toEqual(causes.map((cause) => ({ code: 2, stdout: "", stderr: expect.stringContaining(cause) })));
  });
});
