import { expect } from "vitest";
import file from "./wire-cases.json" with { type: "json" };

export const wireCases = file.cases;

/** Checks a reply's text, or undefined for no reply, against one of `wireCases`. */
export function expectWireReply(wireCase, text) {
  if (wireCase.expect === null) return expect(text).toBeUndefined();
  const reply = JSON.parse(text);
  expect(Array.isArray(reply)).toBe(Array.isArray(wireCase.expect));
  expect(reply).toMatchObject(wireCase.expect);
  for (const member of [reply].flat()) {
    expect(Object.keys(member)).toEqual(["jsonrpc", "id", "error" in member ? "error" : "result"]);
  }
  for (const part of wireCase.contains ?? []) expect(text).toContain(part);
  for (const part of wireCase.lacks ?? []) expect(text).not.toContain(part);
}
