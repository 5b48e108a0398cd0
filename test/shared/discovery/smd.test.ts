import { createServer } from "switchboard-rpc";
import { expect, test } from "vitest";
import * as z from "zod";
import { declare, get } from "./discover.js";

/** What zenrpc's Go structs can decode. */
const text = z.string().optional();
const items = z.record(z.string(), z.string()).optional();
const properties = z
  .record(z.string(), z.strictObject({ type: text, description: text, $ref: text, items }))
  .optional();
const value = z.strictObject({
  name: text,
  type: text,
  description: text,
  optional: z.boolean().optional(),
  default: z.unknown().optional(),
  items,
  properties,
  definitions: z.record(z.string(), z.strictObject({ type: text, properties })).optional(),
});
const service = z.object({
  description: z.string(),
  parameters: z.array(value),
  returns: value,
  errors: z.record(z.string().regex(/^-?\d+$/), z.string()),
});

async function smdOf(methods, options = {}) {
  const document = JSON.parse((await get(createServer({ methods, ...options }), "/prod/", "smd")).body);
  z.record(z.string(), service).parse(document.services);
  return document;
}

test("SMD lists the enabled methods with their parameters, returns and errors", async () => {
  const pow = declare({
    description: "Raises.",
    params: { base: z.number().describe("The base."), exp: z.int().default(2) },
    result: z.number(),
    errors: [{ code: -32000, message: "Not finite" }],
  });
  expect(await smdOf({ arith: { pow }, off: declare() }, { disabledMethods: ["off"] })).toEqual({
    SMDVersion: "2.0",
    transport: "POST",
    envelope: "JSON-RPC-2.0",
    contentType: "application/json",
    target: "/prod/",
    description: "JSON-RPC API",
    services: {
      "arith.pow": {
        description: "Raises.",
        parameters: [
          { name: "base", optional: false, type: "number", description: "The base." },
          { name: "exp", optional: true, type: "integer", default: 2 },
        ],
        returns: { type: "number" },
        errors: { "-32000": "Not finite" },
      },
    },
  });
});

test("nested and recursive objects become definitions of their param", async () => {
  const person = z
    .object({
      home: z.object({ city: z.string(), home: z.object({ floor: z.int() }) }).nullable(),
      friends: z.array(z.lazy(() => person)),
    })
    .meta({ id: "Person" });
  const fields = {
    home: { type: "object", $ref: "#/definitions/Home" },
    friends: { type: "array", items: { $ref: "#/definitions/Person" } },
  };
  const { services } = await smdOf({ save: declare({ params: { person } }) });
  const [{ properties, definitions }] = services.save.parameters;
  expect(properties).toEqual(fields);

  const follow = ({ $ref }) => definitions[$ref.replace("#/definitions/", "")].properties;
  const friend = follow(properties.friends.items);
  expect(follow(follow(friend.friends.items).home).city).toEqual({ type: "string" });
  expect(follow(follow(friend.home).home)).toEqual({ floor: { type: "integer" } });
});

test("a union has a type only if its alternatives agree on one, null aside", async () => {
  const params = {
    nullable: z.string().nullable(),
    choice: z.union([z.literal("a"), z.literal("b")]),
    mixed: z.union([z.string(), z.number()]),
    json: z.json(),
    grid: z.array(z.array(z.number())),
  };
  const { parameters } = (await smdOf({ one: declare({ params }) })).services.one;
  expect(parameters.map(({ type }) => type)).toEqual(["string", "string", undefined, undefined, "array"]);
});

test("params that go by position have no names, and a list of any length is additionalParameters", async () => {
  const { services } = await smdOf({
    sum: declare({ params: z.array(z.number()) }),
    log: declare({ params: z.tuple([z.string()], z.boolean()) }),
  });
  expect([services.sum.parameters, services.sum.additionalParameters]).toEqual([[], { type: "number" }]);
  expect(services.log.parameters).toEqual([{ optional: false, type: "string" }]);
  expect(services.log.additionalParameters).toEqual({ type: "boolean" });
});
