import { createServer, namespace, subscription } from "switchboard-rpc";
import { idempotency } from "switchboard-rpc/middleware";
import { memoryStore } from "switchboard-rpc/store";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import { call, declare, describeOne, discover, get } from "./discover.js";

describe("a method's entry", () => {
  test("has its description, params in order, defaults, result, errors and examples", async () => {
    const entry = await describeOne({
      description: "Raises base to the power exp.",
      params: { base: z.number().describe("The base."), exp: z.number().default(2) },
      result: z.number(),
      errors: [{ code: -32000, message: "Not finite", data: z.string() }],
      examples: [{ name: "Cube", params: [2, 3], result: 8 }, { params: { exp: 0, base: 5 } }],
    });
    expect(entry).toEqual({
      name: "one",
      description: "Raises base to the power exp.",
      paramStructure: "either",
      params: [
        {
          name: "base",
          description: "The base.",
          required: true,
          schema: { type: "number", description: "The base." },
        },
        { name: "exp", required: false, schema: { type: "number", default: 2 } },
      ],
      result: { name: "result", schema: { type: "number" } },
      errors: [{ code: -32000, message: "Not finite" }],
      "x-error-data": { "-32000": { type: "string" } },
      examples: [
        {
          name: "Cube",
          params: [
            { name: "base", value: 2 },
            { name: "exp", value: 3 },
          ],
          result: { name: "result", value: 8 },
        },
        {
          name: "Example 2",
          params: [
            { name: "base", value: 5 },
            { name: "exp", value: 0 },
          ],
        },
      ],
    });
  });

  test("has no params and any result when nothing is declared", async () => {
    const result = { name: "result", schema: {} };
    expect(await describeOne({})).toEqual({ name: "one", paramStructure: "either", params: [], result });
  });

  test("names each error code once", async () => {
    const entry = await describeOne({
      errors: [
        { code: 409, message: "Exists", data: z.string() },
        { code: 409, message: "Stale", data: z.number() },
      ],
    });
    expect(entry.errors).toEqual([{ code: 409, message: "Exists; Stale" }]);
    expect(entry["x-error-data"]).toEqual({ 409: { anyOf: [{ type: "string" }, { type: "number" }] } });
  });

  test("leaves out an example that JSON cannot carry, and keeps a null result", async () => {
    const entry = await describeOne({ examples: [{ result: 1n }, { result: Number.NaN }, { result: null }] });
    expect(entry.examples).toEqual([{ name: "Example 1", params: [], result: { name: "result", value: null } }]);
  });

  test("states aliases, inherited access and flags", async () => {
    const { methods } = await discover(
      {
        admin: namespace({ scopes: ["admin"] }, { wipe: declare({ scopes: ["write"], idempotent: true }) }),
        open: namespace({ public: true }, { wait: declare({ cancellable: true }) }),
      },
      { aliases: { wipe: "admin.wipe" }, middleware: [idempotency({ store: memoryStore() })] },
    );
    const extensions = methods.map((each) => Object.entries(each).filter(([key]) => key.startsWith("x-")));
    expect(extensions.map(Object.fromEntries)).toEqual([
      { "x-aliases": ["wipe"], "x-scopes": ["admin", "write"], "x-idempotent": true },
      { "x-public": true, "x-cancellable": true },
    ]);
  });

  test("gives a subscription's id as its result, and its event's schema", async () => {
    const { methods } = await discover({ watch: subscription({ topic: { name: "ticks", event: z.boolean() } }) });
    expect(methods[0].result.schema.type).toBe("string");
    expect(methods[0]["x-subscription"]).toEqual({ name: "event", schema: { type: "boolean" } });
  });
});

test("required params come first, by name alone if that is not their positional order", async () => {
  const fields = { limit: z.number().optional(), query: z.string() };
  const examples = [{ params: { limit: 1, query: "a" } }];
  const methods = {
    each: declare({ params: fields, examples }),
    whole: declare({ params: z.object(fields), examples }),
  };
  const params = [{ name: "query" }, { name: "limit" }];
  const listed = { paramStructure: "by-name", params, examples: [{ params }] };
  expect((await discover(methods)).methods).toMatchObject([listed, listed]);
  const { services } = JSON.parse((await get(createServer({ methods }), "/", "smd")).body);
  expect(services.each.parameters.map(({ name }) => name)).toEqual(["limit", "query"]);
});

describe("one schema for the whole params value", () => {
  const object = z.object({ a: z.number(), b: z.string().optional() });

  test.each([
    ["an object", object, "by-name", { a: true, b: false }, true],
    ["a named object", object.meta({ id: "Pair" }), "by-name", { a: true, b: false }, true],
    ["an optional object", object.optional(), "by-name", { a: true, b: false }, false],
    ["a tuple", z.tuple([z.number(), z.string().optional()]), "by-position", { item1: true, item2: false }, true],
    ["an array", z.array(z.number()), "by-position", { item1: false }, true],
    ["a union", z.union([object, z.array(z.number())]), "either", {}, true],
  ])("is spread as far as %s allows", async (_, params, paramStructure, requiredByName, required) => {
    const entry = await describeOne({ params });
    expect(entry).toMatchObject({ paramStructure, "x-params": { name: "params", required } });
    expect(Object.fromEntries(entry.params.map((each) => [each.name, each.required]))).toEqual(requiredByName);
  });

  test("is kept whole, as are its examples", async () => {
    const entry = await describeOne({ params: z.array(z.number()), examples: [{ params: [1, 2] }] });
    expect(entry["x-params"].schema).toEqual({ type: "array", items: { type: "number" } });
    expect(entry.examples[0]["x-params"]).toEqual([1, 2]);
  });
});

describe("the server", () => {
  const methods = { on: declare(), off: declare({ params: { secret: z.object({}).meta({ id: "Secret" }) } }) };
  const options = { methods, aliases: { yes: "on", no: "off" }, disabledMethods: ["off"] };

  test("serves one document by call and by GET, without disabled methods or their types", async () => {
    const info = { title: "Shop", version: "1.2.3", description: "Sells." };
    const server = createServer({ ...options, discovery: info });
    const { result } = await call(server, "rpc.discover");
    expect(JSON.parse((await get(server, "/prod/openrpc.json")).body)).toEqual(result);
    expect(result.info).toEqual(info);
    expect(result.methods.map(({ name }) => name)).toEqual(["on"]);
    expect(result.components.schemas).toEqual({});
  });

  test("tells its methods, limits and start time", async () => {
    const before = Date.now();
    const { result } = await call(createServer({ ...options, limits: { batchSize: 7 } }), "rpc.serverInfo");
    expect(result).toEqual({
      methods: ["on"],
      aliases: { yes: "on" },
      limits: { requestBytes: 4 * 1024 * 1024, depth: 64, batchSize: 7, concurrency: 100 },
      startTime: expect.any(String),
    });
    expect(Date.parse(result.startTime)).toBeGreaterThanOrEqual(before);
  });

  test("converts schemas on first use, and once", async () => {
    let conversions = 0;
    const standard = z.string()["~standard"];
    const input = () => ({ maxLength: ++conversions });
    const server = createServer({
      methods: { one: declare({ params: { a: { "~standard": { ...standard, jsonSchema: { input } } } } }) },
    });
    expect(conversions).toBe(0);
    await Promise.all([call(server, "rpc.discover"), get(server, "/", "smd"), get(server, "/openrpc.json")]);
    expect(conversions).toBe(1);
  });

  test("has no documents and no explorer when discovery is off", async () => {
    const server = createServer({ methods, discovery: false });
    for (const name of ["rpc.discover", "rpc.serverInfo"]) expect((await call(server, name)).error.code).toBe(-32601);
    for (const [path, query] of [["/openrpc.json"], ["/docs"], ["/", "smd"]]) {
      expect((await get(server, path, query)).statusCode).toBe(405);
    }
  });
});
