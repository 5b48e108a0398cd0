import { parseOpenRPCDocument } from "@open-rpc/schema-utils-js";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { scope, type } from "arktype";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import { declare, describeOne, discover } from "./discover.js";

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

const LIBRARIES = {
  zod: {
    needed: z.string(),
    optional: z.string().optional(),
    parsed: z.string().transform(Number).pipe(z.number()),
    withDate: z.object({ name: z.string(), born: z.date() }),
    tree(leaf) {
      const node = z.object({
        value: leaf === "string" ? z.string() : z.number(),
        children: z.array(z.lazy(() => node)),
      });
      return node;
    },
  },
  arktype: {
    needed: type("string"),
    optional: type("string | undefined"),
    parsed: type("string.numeric.parse"),
    withDate: type({ name: "string", born: "Date" }),
    tree: (leaf) => scope({ node: { value: leaf, children: "node[]" } }).export().node,
  },
  valibot: {
    needed: toStandardJsonSchema(v.string()),
    optional: toStandardJsonSchema(v.optional(v.string())),
    parsed: toStandardJsonSchema(v.pipe(v.string(), v.transform(Number), v.number())),
    withDate: toStandardJsonSchema(v.object({ name: v.string(), born: v.date() })),
    tree(leaf) {
      const node = v.object({
        value: leaf === "string" ? v.string() : v.number(),
        children: v.array(v.lazy(() => node)),
      });
      return toStandardJsonSchema(node);
    },
  },
};

describe.each(Object.entries(LIBRARIES))("with %s", (_, { needed, optional, parsed, withDate, tree }) => {
  test("a param has its type, and is required unless it may be left out", async () => {
    expect((await describeOne({ params: { needed, optional } })).params).toEqual([
      { name: "needed", required: true, schema: { type: "string" } },
      { name: "optional", required: false, schema: { type: "string" } },
    ]);
  });

  test("a param is what goes into its schema, and a result what comes out", async () => {
    const { params, result } = await describeOne({ params: { parsed }, result: parsed });
    expect([params[0].schema.type, result.schema.type]).toEqual(["string", "number"]);
  });

  test("a field with no JSON Schema form is any, and the rest is kept", async () => {
    const { params, result } = await describeOne({ params: { withDate }, result: withDate });
    const properties = { name: { type: "string" }, born: {} };
    expect([params[0].schema.properties, result.schema.properties]).toEqual([properties, properties]);
  });

  test("recursive types that the library names alike stay apart, and equal ones are shared", async () => {
    const document = await discover({
      words: declare({ params: { tree: tree("string") } }),
      numbers: declare({ params: { tree: tree("number") } }),
      moreWords: declare({ params: { tree: tree("string") } }),
    });
    expect(Object.keys(document.components.schemas)).toHaveLength(2);

    // parseOpenRPCDocument would follow the references, but it never returns from a cycle.
    const follow = (schema) => (schema.$ref ? document.components.schemas[schema.$ref.split("/").pop()] : schema);
    const child = (schema) => follow(follow(schema).properties.children.items);
    const leaves = document.methods.map(({ params }) => child(child(params[0].schema)).properties.value.type);
    expect(leaves).toEqual(["string", "number", "string"]);
  });
});

describe("a schema with no JSON Schema form", () => {
  test("is any, and is still required or not", async () => {
    const params = {
      needed: v.string(),
      optional: v.optional(v.string()),
      withDefault: v.optional(v.number(), 2),
      nullable: v.nullable(v.string()),
      awaited: v.pipeAsync(
        v.string(),
        v.checkAsync(async () => true),
      ),
      throwing: v.pipe(
        v.any(),
        v.transform((text) => text.trim()),
      ),
    };
    const entry = await describeOne({ params, result: v.string() });
    expect(entry.params.map(({ required }) => required)).toEqual([true, true, true, true, false, false]);
    expect([...entry.params, entry.result].map(({ schema }) => schema)).toEqual(Array(7).fill({}));
  });

  test("does not spoil its neighbours when its converter throws", async () => {
    const broken = z.lazy(() => {
      throw new Error("Not yet defined");
    });
    const { params } = await describeOne({ params: { broken, fine: z.string() } });
    expect(params.map(({ schema }) => schema)).toEqual([{}, { type: "string" }]);
  });

  test("loses only a keyword that JSON cannot carry", async () => {
    const size = v.object({ bytes: v.optional(v.bigint(), 1n), ratio: v.pipe(v.number(), v.maxValue(Infinity)) });
    const { params } = await describeOne({ params: { size: toStandardJsonSchema(size) } });
    expect(params[0].schema.properties).toEqual({ bytes: {}, ratio: { type: "number" } });
  });
});

describe("named types", () => {
  test("keep their names, with the side added where input and output differ", async () => {
    const city = z.string().meta({ id: "City" });
    const person = z.object({ city, age: z.number().default(0) }).meta({ id: "Person" });
    const { methods, components } = await discover({
      save: declare({ params: { person: person.describe("Whom to save.") }, result: person }),
      list: declare({ result: z.array(person) }),
    });
    expect(Object.keys(components.schemas).sort()).toEqual(["City", "Person", "PersonOutput"]);
    expect(methods[0].params[0].schema).toEqual({ description: "Whom to save.", allOf: [ref("Person")] });
    expect([methods[0].result.schema, methods[1].result.schema.items]).toEqual(Array(2).fill(ref("PersonOutput")));
  });

  test("stay apart when they differ only in a type that they refer to", async () => {
    const box = (content) => z.object({ content: content.meta({ id: "Content" }) }).meta({ id: "Box" });
    const document = await discover({ one: declare({ params: { a: box(z.string()), b: box(z.number()) } }) });
    const [{ params }] = (await parseOpenRPCDocument(document)).methods;
    expect(params.map(({ schema }) => schema.properties.content.type)).toEqual(["string", "number"]);
  });

  test("may refer to each other", async () => {
    const team = z.object({ members: z.array(z.lazy(() => user)) }).meta({ id: "Team" });
    const user = z.object({ team }).meta({ id: "User" });
    const { schemas } = (await discover({ one: declare({ params: { team, user } }) })).components;
    expect(Object.keys(schemas)).toEqual(["Team", "User"]);
    expect([schemas.Team.properties.members.items, schemas.User.properties.team]).toEqual([ref("User"), ref("Team")]);
  });

  test.each(["a/b ~c", "100%", "9lives", "Человек", "__proto__", "constructor"])(
    "get an identifier for the name %s",
    async (id) => {
      const { methods, components } = await discover({ one: declare({ result: z.array(z.boolean().meta({ id })) }) });
      const [[name, schema]] = Object.entries(components.schemas);
      expect(name).toMatch(/^[A-Za-z]\w*$/);
      expect([methods[0].result.schema.items, schema]).toEqual([ref(name), { type: "boolean" }]);
    },
  );

  test.each([
    ["zod", LIBRARIES.zod.tree("string")],
    ["valibot", LIBRARIES.valibot.tree("string")],
    ["arktype", type({ "next?": "this" })],
  ])("are named after their place when they are recursive and %s has no name for them", async (_, root) => {
    const { components } = await discover({ tree: { walk: declare({ params: { root } }) } });
    expect(Object.keys(components.schemas)).toEqual(["TreeWalkRoot"]);
  });

  test("are not looked for in properties or defaults that are called like keywords", async () => {
    const odd = z.object({ $ref: z.string(), definitions: z.number() }).default({ $ref: "#", definitions: 1 });
    expect((await describeOne({ params: { odd } })).params[0].schema).toMatchObject({
      properties: { $ref: { type: "string" }, definitions: { type: "number" } },
      default: { $ref: "#", definitions: 1 },
    });
  });
});
