import fc from "fast-check";
import { expect, test } from "vitest";
import { server } from "../../support/wire-server.js";

const withId = (id) => `{"jsonrpc":"2.0","id":${id},"method":"nothing"}`;
const replyTo = (id) => `{"jsonrpc":"2.0","id":${id},"result":null}`;

test.each([
  "0",
  "-0",
  '""',
  "null",
  "1.5",
  "1.0",
  "1E3",
  "1e999",
  "9007199254740993",
  "1.0000000000000000001",
  '"\\ud800"',
])("the id %s comes back as it was sent", async (id) => expect(await server.handle(withId(id))).toBe(replyTo(id)));

test.each(["true", "{}", "[1]"])("the id %s is an Invalid Request", async (id) => {
  expect(JSON.parse(await server.handle(withId(id)))).toMatchObject({ id: null, error: { code: -32600 } });
});

test.each([
  ['{"id":9007199254740993,"method":"nothing"}', -32600],
  ['{"jsonrpc":"2.0","id":9007199254740993,"method":"nothing","params":1}', -32600],
  ['{"jsonrpc":"2.0","id":9007199254740993,"method":"missing"}', -32601],
  ['{"jsonrpc":"2.0","\\u0069\\u0064":9007199254740993,"x\\"id":2,"y":"\\\\","method":"fail"}', -32603],
  ['{"jsonrpc":"2.0","id":1,"\\u0069d" : 9007199254740993,"method":"fail"}', -32603],
])("the error for %s carries the id", async (text, code) => {
  expect(await server.handle(text)).toContain(`"id":9007199254740993,"error":{"code":${code}`);
});

test("numeric ids survive any spacing, member order and decoys", async () => {
  const space = fc.constantFrom("", " ", "\n\t", "\r\n");
  const numeral = fc.stringMatching(/^-?(0|[1-9]\d{0,24})(\.\d{1,20})?([eE][+-]?\d{1,3})?$/);
  const decoy = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom({ id: 7.5 }, "id", '","id":8,', "\\", "}],[{", ["id", 9]),
  );
  const member = fc.tuple(numeral, space, decoy, decoy).chain(([id, gap, inner, outer]) => {
    const parts = [
      '"jsonrpc":"2.0"',
      `"id"${gap}:${gap}${id}${gap}`,
      '"method":"echo"',
      `"params":${JSON.stringify([inner])}`,
      `"x":${JSON.stringify(outer)}`,
    ];
    return fc.shuffledSubarray(parts, { minLength: 5 }).map((shuffled) => ({
      text: `${gap}{${shuffled.join(`,${gap}`)}}`,
      reply: `{"jsonrpc":"2.0","id":${id},"result":${JSON.stringify(inner)}}`,
    }));
  });
  const property = fc.asyncProperty(fc.array(member, { minLength: 1, maxLength: 6 }), async (members) => {
    expect(await server.handle(members[0].text)).toBe(members[0].reply);
    expect(await server.handle(`[${members.map(({ text }) => text)}]`)).toBe(`[${members.map(({ reply }) => reply)}]`);
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 400) });
});
