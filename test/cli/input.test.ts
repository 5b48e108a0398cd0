import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { afterAll, expect, test } from "vitest";
import { UsageError } from "../../cli/command.js";
import { decode } from "../../cli/input/decode.js";
import { readJson } from "../../cli/input/file.js";

const dir = mkdtempSync(join(tmpdir(), "switchboard-input-"));
afterAll(() => rmSync(dir, { recursive: true }));

function read(content) {
  writeFileSync(join(dir, "in.json"), content);
  return readJson(join(dir, "in.json"));
}

const JSON_TEXT = '{\r\n  "name": "Zoë 😀"\r\n}\r\n';
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["UTF-8", Buffer.from(JSON_TEXT)],
  ["UTF-8 with a mark", Buffer.from(`\uFEFF${JSON_TEXT}`)],
  ["UTF-8 with two marks", Buffer.from(`\uFEFF\uFEFF${JSON_TEXT}`)],
  ["UTF-16LE with a mark", utf16(`\uFEFF${JSON_TEXT}`)],
  ["UTF-16BE with a mark", utf16(`\uFEFF${JSON_TEXT}`).swap16()],
  ["UTF-16LE", utf16(JSON_TEXT)],
  ["UTF-16BE", utf16(JSON_TEXT).swap16()],
])("reads %s, whole or a byte at a time", async (_, bytes) => {
  expect((await read(bytes)).value).toEqual({ name: "Zoë 😀" });
  const trickle = Readable.from([...bytes].map((byte) => Buffer.of(byte)));
  expect((await Readable.from(decode(trickle, "stdin")).toArray()).join("")).toBe(JSON_TEXT);
});

test.each([
  [Buffer.from(JSON_TEXT, "latin1"), "in.json, line 2: the text is not valid UTF-8"],
  [Buffer.from(`${"\n".repeat(100_000)}"é"`, "latin1"), "in.json, line 100001: the text is not valid UTF-8"],
  [utf16("\uFEFF[1]").subarray(0, -1), "not valid UTF-16LE"],
  [Buffer.of(0xff, 0xfe, 0, 0, 0x31, 0, 0, 0), "is UTF-32"],
  ["\uFEFF \r\n", "in.json is empty"],
  ['{\r\n  "a": 1\r\n  "b": 2\r\n}', 'in.json, line 3, column 3: expected ","'],
  [utf16('\uFEFF[\n  "é", ]'), "in.json, line 2, column 8: expected a value"],
  ["[1] // one", "line 1, column 5: JSON has no comments"],
  ["{“a”: 1}", "line 1, column 2: this is not JSON; names and text need straight double quotes"],
  ['["C:\\Users"]', "line 1, column 2: this string has an unknown escape"],
  ["{}\n{}", "line 2, column 1: there is more after the end"],
])("names the mistake in case %#", async (content, message) => {
  const error = await read(content).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
});

test("names a file that cannot be read", async () => {
  await expect(readJson(join(dir, "gone.json"))).rejects.toThrow("gone.json: there is no such file");
  await expect(readJson(dir)).rejects.toThrow("it is a folder");
});
