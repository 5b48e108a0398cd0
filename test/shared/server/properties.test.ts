import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { frontDoors } from "../../support/events.js";
import { send } from "../../support/rpc.js";
import { wireCases } from "../../support/wire-cases.js";
import { handler, methods, server } from "../../support/wire-server.js";

const runs = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 500) };

function expectValid(reply) {
  expect(reply).not.toEqual([]);
  for (const member of [reply].flat()) {
    expect(Object.keys(member)).toEqual(["jsonrpc", "id", "error" in member ? "error" : "result"]);
    expect(member.jsonrpc).toBe("2.0");
    expect(member.id === null || ["string", "number"].includes(typeof member.id)).toBe(true);
    if (member.error) expect(member.error).toMatchObject({ code: expect.any(Number), message: expect.any(String) });
  }
}

test("any bytes give a valid reply or none", async () => {
  const encoded = fc
    .tuple(
      fc.constantFrom(...wireCases),
      fc.constantFrom("utf8", "utf16le"),
      fc.constantFrom("", "\uFEFF"),
      fc.boolean(),
    )
    .map(([{ send }, encoding, mark, zip]) => (zip ? gzipSync : Buffer.from)(Buffer.from(mark + send, encoding)));
  const damaged = fc
    .tuple(encoded, fc.nat(), fc.nat(3), fc.uint8Array({ maxLength: 3 }))
    .map(([bytes, seed, cut, patch]) => {
      const at = seed % bytes.length;
      return Buffer.concat([bytes.subarray(0, at), patch, bytes.subarray(at + cut)]);
    });
  const body = fc.oneof(damaged, encoded, fc.uint8Array().map(Buffer.from), fc.json().map(Buffer.from));
  const charset = fc.constantFrom("", "; charset=utf-8", "; charset=utf-16", "; charset=latin1", "; charset=x");
  const property = fc.asyncProperty(
    body,
    charset,
    fc.constantFrom(undefined, "gzip"),
    async (bytes, parameter, coding) => {
      const headers = { "Content-Type": `application/json${parameter}`, ...(coding && { "Content-Encoding": coding }) };
      const response = await handler(frontDoors["HTTP API 2.0"]({ body: bytes, headers }));
      expect(response.statusCode).toBe(response.body ? 200 : 204);
      if (response.body) expectValid(JSON.parse(response.body));
    },
  );
  await fc.assert(property, runs);
});

test("each call with an id gets exactly one reply, in request order", async () => {
  const member = fc.record(
    {
      jsonrpc: fc.constant("2.0"),
      id: fc.oneof(fc.integer(), fc.string(), fc.constant(null)),
      method: fc.constantFrom(...Object.keys(methods), "missing", "__proto__", "rpc.ping", ""),
      params: fc.oneof(
        fc.array(fc.jsonValue({ maxDepth: 1 }), { maxLength: 3 }),
        fc.dictionary(fc.string(), fc.integer()),
      ),
    },
    { requiredKeys: ["jsonrpc", "method"] },
  );
  const property = fc.asyncProperty(fc.array(member, { minLength: 1, maxLength: 14 }), async (batch) => {
    const replies = await send(server, batch);
    if (replies) expectValid(replies);
    expect((replies ?? []).map(({ id }) => id)).toEqual(batch.filter((each) => "id" in each).map(({ id }) => id));
  });
  await fc.assert(property, runs);
});
