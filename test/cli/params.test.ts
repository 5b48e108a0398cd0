import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { UsageError } from "../../cli/command.js";
import { compact, indented, items, members } from "../../cli/input/json-text.js";
import { parseArguments } from "../../cli/request/arguments.js";
import { parseParams } from "../../cli/request/params.js";

const seeded = { seed: 20261220, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) };
const anyText = fc.string({ unit: "binary" });
const anyJson = fc.jsonValue({ stringUnit: "binary" });

describe("params from words", () => {
  test.each([
    [[], undefined],
    [["base=3", "exp=-0.5"], '{"base":3,"exp":-0.5}'],
    [["a=true", "b=false", "c=null", "d=True"], '{"a":true,"b":false,"c":null,"d":"True"}'],
    [
      ["a=0123", "b=+4412", "c=555-1234", "d=1,5", "e=0x1f"],
      '{"a":"0123","b":"+4412","c":"555-1234","d":"1,5","e":"0x1f"}',
    ],
    [["a=NaN", "b=Infinity", "c= 12", "d=1.", "e=.5"], '{"a":"NaN","b":"Infinity","c":" 12","d":"1.","e":0.5}'],
    [['zip="123"', 'quote="Hi", she said'], '{"zip":"123","quote":"\\"Hi\\", she said"}'],
    [["id=9007199254740993", "price=1.10"], '{"id":9007199254740993,"price":1.10}'],
    [["a=", "b=x=y", "c=@ada", "größe=Zoë"], '{"a":"","b":"x=y","c":"@ada","größe":"Zoë"}'],
    [["list=[1, 2]", 'map={"a": "b c"}', "n:=4"], '{"list":[1,2],"map":{"a":"b c"},"n":4}'],
    [["p.first=Ada", "keep=true", "p.home.city=Bath"], '{"p":{"first":"Ada","home":{"city":"Bath"}},"keep":true}'],
    [["__proto__.admin=true"], '{"__proto__":{"admin":true}}'],
    [["7"], "[7]"],
    [["7", "-2", "-.5", "two words", ""], '[7,-2,-0.5,"two words",""]'],
    [["https://example.com/?a=b"], '["https://example.com/?a=b"]'],
    [['"a=b"'], '["a=b"]'],
    [["[1, 2]"], "[1,2]"],
    [[' {"a": 12345678901234567890}'], '{"a":12345678901234567890}'],
    [['{"to":"x"}', "latest"], '[{"to":"x"},"latest"]'],
  ])("%j is %s", (words, json) => {
    expect(parseParams(words)).toBe(json);
  });

  test.each([
    [["{base:3}"], "params, line 1, column 2: this is not JSON"],
    [["list=[1,"], "the value of list, line 1, column 4: expected a value"],
    [["n:=four"], "the value of n, line 1, column 1"],
    [["a=1", "2"], "param 2 has no name"],
    [["a=1", "a=2"], "a is given twice"],
    [["a=1", "a.b=2"], "a is given twice"],
    [["a.b=1", "a=2"], "a is given twice"],
    [["a..b=1"], "needs a word after each dot"],
    [[`${"a.".repeat(50_000)}a=1`], "at most 64 parts"],
    [["[".repeat(100_000)], "params is not valid JSON"],
  ])("refuses case %#", (words, message) => {
    expect(() => parseParams(words)).toThrow(message);
  });

  test("negative numbers are not options", () => {
    const options = { timeout: { type: "string" }, notify: { type: "boolean" } };
    const { values, positionals } = parseArguments(["-1", "--notify", "-2e3", "--timeout", "5", "--", "-x"], options);
    expect({ ...values, positionals }).toEqual({ notify: true, timeout: "5", positionals: ["-1", "-2e3", "-x"] });
  });

  test("any words give an array, an object or a usage error", () => {
    const piece = fc.oneof(anyText, fc.constantFrom(...'a b = := . [ ] { } " \\ , : - 0 1e null __proto__'.split(" ")));
    const word = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(""));
    const property = fc.property(fc.array(word, { minLength: 1, maxLength: 3 }), (words) => {
      let json;
      try {
        json = parseParams(words);
      } catch (error) {
        return error instanceof UsageError;
      }
      return JSON.parse(json) instanceof Object;
    });
    fc.assert(property, seeded);
  });

  test("a JSON value arrives unchanged, by name or by position", () => {
    const property = fc.property(anyJson, (value) => {
      const json = JSON.stringify(value);
      expect(parseParams([`a=${json}`])).toBe(`{"a":${json}}`);
      expect(parseParams([json, json])).toBe(`[${json},${json}]`);
    });
    fc.assert(property, seeded);
  });

  test("text that starts with a letter or a plus stays that text", () => {
    const property = fc.property(fc.constantFrom("x", "+", "00"), anyText, (start, rest) => {
      expect(JSON.parse(parseParams([`a=${start}${rest}`]))).toEqual({ a: start + rest });
    });
    fc.assert(property, seeded);
  });
});

describe("JSON as text", () => {
  test("agrees with JSON.stringify on layout and on parts", () => {
    const property = fc.property(fc.array(anyJson), fc.dictionary(anyText, anyJson), (list, object) => {
      const both = [list, object];
      expect(compact(JSON.stringify(both, null, "\t"))).toBe(JSON.stringify(both));
      expect(indented(JSON.stringify(both))).toBe(JSON.stringify(both, null, 2));
      expect(items(JSON.stringify(list))).toEqual(list.map((item) => JSON.stringify(item)));
      const values = Object.entries(object).map(([name, value]) => [name, JSON.stringify(value)]);
      expect([...members(JSON.stringify(object))]).toEqual(values);
    });
    fc.assert(property, { ...seeded, numRuns: seeded.numRuns / 5 });
  });

  test("very deep nesting stays on one line", () => {
    const json = "[".repeat(100_000) + "]".repeat(100_000);
    expect(indented(json) === json).toBe(true);
  });
});
