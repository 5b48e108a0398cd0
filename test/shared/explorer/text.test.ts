import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { createServer } from "switchboard-rpc";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import { curlCommand } from "../../../shared/explorer/browser/curl.js";
import { compact, layOut, memberText } from "../../../shared/explorer/browser/json-text.js";
import { readLink, writeLink } from "../../../shared/explorer/browser/link.js";
import { firstParams, requestText } from "../../../shared/explorer/browser/prefill.js";
import { call, declare } from "../discovery/discover.js";

const seeded = { seed: 3, numRuns: 300 };
const anyText = fc.oneof(fc.string(), fc.string({ unit: "grapheme" }));

describe("JSON text", () => {
  test("keeps every token as it was written", () => {
    expect(layOut('{"id":9007199254740993,"a":[1.0,-0,1e400],"a":{},"b":[{"c":"\\u0041 ,:"}]}').join("")).toBe(
      [
        "{",
        '  "id": 9007199254740993,',
        '  "a": [1.0, -0, 1e400],',
        '  "a": {},',
        '  "b": [',
        "    {",
        '      "c": "\\u0041 ,:"',
        "    }",
        "  ]",
        "}",
      ].join("\n"),
    );
  });

  test("survives being laid out, compacted and picked from an object", () => {
    const holds = (json) => {
      expect(compact(layOut(json).join(""))).toBe(json);
      expect(memberText(`{"a":{"b":0}, "b" : ${json}, "c":${json}}`, "b")).toBe(json);
    };
    fc.assert(fc.property(fc.json({ stringUnit: "binary" }), holds), seeded);
  });

  test("that is not JSON is left alone", () => {
    expect([layOut("<h1> 502"), compact("{ 1"), memberText('{"a":', "a")]).toEqual([undefined, "{ 1", undefined]);
  });
});

test("a link gives back any method and params, and any fragment can be read", () => {
  const holds = (method, params) => {
    expect(readLink(new URL(`http://host/${writeLink({ method, params })}`).hash)).toEqual({ method, params });
    expect(readLink(`#${method}%`).method).toBeTypeOf("string");
  };
  fc.assert(fc.property(anyText, fc.option(anyText, { nil: undefined }), holds), seeded);
});

test("a shell hands curl each part of the command unchanged", () => {
  const awkward = ["'", "'\\''", "$(echo x)", "`echo x`", "$HOME", "a\nb", "@file", "!!", "\\", "*"];
  const texts = [...awkward, ...fc.sample(anyText, seeded)];
  const commands = texts.map((text) => curlCommand(text, { Name: text }, text));
  const printed = execFileSync("sh", { input: `curl() { printf '%s\\0' "$@"; }\n${commands.join("\n")}\n` });
  const expected = texts.flatMap((text) => [text, "-H", `Name: ${text}`, "--data-raw", text]);
  expect(printed.toString().split("\0").slice(0, -1)).toEqual(expected);
});

const tree = z.object({ children: z.array(z.lazy(() => tree)), parent: z.lazy(() => tree).nullable() });
const sum = z.union([z.object({ left: z.lazy(() => sum), right: z.lazy(() => sum) }), z.number()]);

test.each([
  ["no params", undefined],
  ["bounded numbers", { a: z.int().min(5), b: z.number().negative(), c: z.number().gt(0).lt(1), d: z.int().gt(1) }],
  ["bounded texts", { a: z.string().min(10), b: z.string().max(2) }],
  ["formats", { a: z.email(), b: z.uuid(), c: z.iso.datetime(), d: z.url(), e: z.base64(), f: z.iso.date() }],
  ["choices", { a: z.enum(["x", "y"]), b: z.literal(false), c: z.string().nullable(), d: z.boolean(), e: z.null() }],
  [
    "a field's own example",
    {
      a: z
        .string()
        .regex(/^\d+$/)
        .meta({ examples: ["42"] }),
    },
  ],
  ["collections", { a: z.array(z.int()).min(3), b: z.tuple([z.string(), z.int()]), c: z.record(z.string(), z.int()) }],
  ["an intersection", { a: z.object({ x: z.int() }).and(z.object({ y: z.string() })) }],
  ["recursive types", { tree, sum, json: z.json() }],
  ["a whole array", z.array(z.number()).min(2)],
  ["a whole object", z.strictObject({ a: z.number(), b: z.string().optional() })],
])("the server accepts the request that is made up for %s", async (_, params) => {
  const server = createServer({ methods: { one: declare({ params }) } });
  const { methods, components } = (await call(server, "rpc.discover")).result;
  const request = requestText("one", firstParams(methods[0], components.schemas));
  expect(await server.handle(request)).toBe('{"jsonrpc":"2.0","id":1,"result":null}');
});
