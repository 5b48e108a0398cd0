import fc from "fast-check";

const ref = (name, kind = "schemas") => ({ $ref: `#/components/${kind}/${name}` });
const param = (name, schema = { type: "integer" }, required = true) => ({ name, schema, required });
const result = (schema = {}) => ({ name: "result", schema });
const object = (properties, required = []) => ({ type: "object", properties, required });

/** Another server's document, with the features that ours never use. */
export const library = {
  openrpc: "1.2.6",
  info: { title: "Library", version: "2" },
  methods: [
    {
      name: "shelf_get",
      summary: "Gives a shelf.",
      paramStructure: "by-position",
      params: [ref("Id", "contentDescriptors"), param("depth", undefined, false), param("lang", ref("Lang"), false)],
      result: result(ref("Shelf")),
      errors: [ref("Missing", "errors")],
      examples: [{ name: "Top", params: [{ name: "an id", value: 1 }], result: { name: "it", value: { books: [] } } }],
    },
    {
      name: "books.list",
      paramStructure: "by-name",
      params: [param("from", undefined, false), param("filter", ref("Filter"))],
      result: result({ items: ref("Book") }),
    },
    {
      name: "books",
      params: [param("a", undefined, false), param("b", { type: ["string", "null"] }, false)],
      result: result({ $ref: "#/definitions/Json", definitions: { Json: jsonValue({ $ref: "#/definitions/Json" }) } }),
    },
    { name: "log", params: [param("at", { type: "array", prefixItems: [{ type: "number" }, { const: 0.5 }] })] },
    ref("Odd", "x-methods"),
  ],
  components: {
    contentDescriptors: { Id: param("id") },
    errors: { Missing: { code: 404, message: "No such shelf" } },
    "x-methods": { Odd: { name: "odd", params: [], result: result({ anyOf: [ref("Loop"), ref("a~1b"), false] }) } },
    schemas: {
      Lang: { type: "string", enum: ["en", "fr"] },
      Shelf: object({ books: { type: "array", items: ref("Book") }, parent: ref("Shelf") }, ["books"]),
      Item: object({ id: { type: "integer" } }, ["id"]),
      Book: { allOf: [ref("Item"), object({ title: { type: "string", nullable: true }, shelf: ref("Shelf") })] },
      Filter: { oneOf: [object({ title: { type: "string" } }, ["title"]), object({ not: ref("Filter") }, ["not"])] },
      Loop: { anyOf: [ref("Loop"), { type: "string" }] },
      "a/b": { type: "object", additionalProperties: { type: "number" }, properties: { unit: { type: "string" } } },
    },
  },
};

function jsonValue(self) {
  const containers = [
    { type: "array", items: self },
    { type: "object", additionalProperties: self },
  ];
  return { oneOf: [{ type: ["string", "number", "boolean", "null"] }, ...containers] };
}

/** Seeded schemas of every kind, which refer to each other at random. */
export function tangled(count) {
  const { schema } = fc.letrec((tie) => {
    const some = fc.array(tie("schema"), { maxLength: 3 });
    const properties = fc.dictionary(fc.constantFrom("a", "b", "list", "x-y"), tie("schema"));
    return {
      schema: fc.oneof(
        { maxDepth: 3 },
        fc.nat(count - 1).map((at) => ref(`T${at}`)),
        fc.constantFrom(
          true,
          false,
          { type: "string" },
          { type: ["integer", "null"] },
          { enum: [-1, 0.5, "a", true, []] },
        ),
        fc.record({ items: fc.oneof(tie("schema"), some), minItems: fc.nat(2), additionalItems: tie("schema") }),
        fc.record(
          { properties, required: fc.subarray(["a", "x-y"]), additionalProperties: tie("schema") },
          { requiredKeys: [] },
        ),
        fc.dictionary(fc.constantFrom("anyOf", "oneOf", "allOf"), some),
      ),
    };
  });
  const schemas = fc.sample(schema, { seed: 20261220, numRuns: count }).map((each) => ({ allOf: [each] }));
  return {
    methods: schemas.map((each, at) => ({ name: `m${at}`, params: [param("p", each)], result: result(ref(`T${at}`)) })),
    components: { schemas: Object.fromEntries(schemas.map((each, at) => [`T${at}`, each])) },
  };
}

/** Text that would end a string, a comment, a table cell or a code block, or would start markup. */
export const HOSTILE = [
  `a""" + BREAKOUT + """ ''' \\N{x} \\`,
  "*/ BREAKOUT /* @ts-expect-error `$" + "{BREAKOUT}` \u2028BREAKOUT\rBREAKOUT\0\x1b[2J\ud800",
  "| a \\| b | <script>x</script> <!-- &lt; [x](javascript:x) ![x](x) www.a.example/\\<img src=x> **x** ~~x~~",
  "```\n# x\n\n---\n\n1. x\n\n    x\n\n> x\n\n- x\n\n[x]: x",
  '@ts-expect-error ends with a quote"',
].join("\n");

export const AWKWARD_NAMES = [
  ..."class class_ from None new function this await readonly infer typeof self list int str float call notify then constructor".split(
    " ",
  ),
  ..."a-b a_b a/b 2fa __proto__ __init__ _rpc _OMIT _by_name Client Api Any ﬁ fi größe 😀 $".split(" "),
  "",
  "a b",
  HOSTILE.replaceAll(".", ""),
];

const described = (schema) => ({ ...schema, description: HOSTILE });
const awkwardRef = (name) => ref(name.replaceAll("~", "~0").replaceAll("/", "~1"));
const eachName = (value) => Object.fromEntries(AWKWARD_NAMES.map((name) => [name, value(name)]));

/** Every awkward name as a method, a namespace, a param, a field and a type; hostile text wherever text goes. */
export const awkward = {
  openrpc: "1.3.2",
  info: described({ title: HOSTILE, version: HOSTILE }),
  methods: [
    ...AWKWARD_NAMES.flatMap((name) => [name, `${name}.${name}`, `in.${name}`]).map((name) => ({
      name,
      params: [param("p", { type: "array", items: { type: "integer" } }, false)],
      result: result(awkwardRef("Client")),
    })),
    described({
      name: "wide",
      paramStructure: "either",
      params: AWKWARD_NAMES.map((name) => described(param(name))),
      result: described(result(object(eachName((name) => described(awkwardRef(name)))))),
      errors: [{ code: 1, message: HOSTILE }],
      examples: [{ name: HOSTILE, params: [{ name: "class", value: HOSTILE }] }],
      "x-scopes": [HOSTILE],
    }),
  ],
  components: { schemas: eachName((name) => described(object({ [name]: { enum: [HOSTILE, 1], default: HOSTILE } }))) },
};
