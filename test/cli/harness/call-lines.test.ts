import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { callLines } from "../../../cli/harness/call-lines.js";

const json = (value) => Buffer.from(JSON.stringify(value));
const lines = (request, ...replies) => callLines({ label: "POST /", status: 200, durationMs: 1.2, request, replies });
const error = { code: -32601, message: "Method not found" };

test("a batch has a line for each call, paired with its reply by id", () => {
  const calls = [{ id: 1, method: "a" }, { method: "b" }, { id: "1", method: "c" }, { id: 1, method: "d" }];
  const reply = gzipSync(
    json([
      { id: "1", error },
      { id: 1, result: null },
    ]),
  );
  expect(lines(json(calls), reply)).toEqual([
    "POST / 200 1 ms  batch of 4, 1 failed",
    "  a ok",
    "  b (notification)",
    "  c error -32601 Method not found",
    "  d (no reply)",
  ]);
});

test("a long batch is cut short", () => {
  const printed = lines(json(Array.from({ length: 1000 }, (_, id) => ({ id, method: "a" }))));
  expect([printed.length, printed.at(-1)]).toEqual([22, "  and 980 more"]);
});

test("on a socket, events that come before the reply are passed over", () => {
  const replies = [json({ method: "rpc.subscription", params: {} }), json({ id: 1, result: 2 })];
  expect(lines(json({ id: 1, method: "a" }), ...replies)).toEqual(["POST / 200 1 ms  a ok"]);
});

test("what is not a call gets one line, with the refusal if there is one", () => {
  expect(lines(Buffer.from("a=1"), Buffer.from("<html>"))).toEqual(["POST / 200 1 ms"]);
  expect(lines(Buffer.from("{"), json({ id: null, error }))).toEqual([
    "POST / 200 1 ms  error -32601 Method not found",
  ]);
});

test("no request or reply puts a control character in a line", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "\x1b", "\n", "\r", "\x9b", "\u202e", "\u2028", "\x7f") });
  const anything = fc.oneof(text, fc.jsonValue(), fc.constant({ toString: 1 }));
  const property = fc.property(text, anything, anything, (method, code, message) => {
    const printed = lines(json({ id: 1, method }), json({ id: 1, error: { code, message } }));
    expect(printed.join("")).not.toMatch(/[\p{Cc}\u202e\u2028]/u);
  });
  fc.assert(property, { seed: 1 });
});
