import assert from "node:assert/strict";
import { randomBytes, randomUUID } from "node:crypto";
import { gzipSync } from "node:zlib";
import { type Checks, type Reply, request, type Target } from "./target.js";

const MIB = 1024 * 1024;
// The id comes back as it was read, which shows how the body was decoded.
const ACCENTED = JSON.stringify(request("multiply", [6, 7], "é"));
const ANSWER = { jsonrpc: "2.0", id: "é", result: 42 };

function bytesCheck(bytes: Buffer, headers: Record<string, string>, check: (reply: Reply) => void) {
  return async (target: Target) => {
    if (target.isSigned) return "--sigv4 signs only text";
    check(await (await target.post(bytes, headers)).json());
    return undefined;
  };
}
const isAnswer = (reply: Reply) => assert.deepEqual(reply, ANSWER);

export const httpChecks: Checks = {
  async "a batch is answered in order, with its ids as sent"(target) {
    const batch = '[{"jsonrpc":"2.0","id":9007199254740993,"method":"SUM","params":[1,2]},7]';
    assert.match(
      await (await target.post(batch)).text(),
      /^\[{"jsonrpc":"2.0","id":9007199254740993,"result":3},.*-32600/,
    );
  },
  async "a notification is 204"(target) {
    assert.equal((await target.post('{"jsonrpc":"2.0","method":"arith.pi"}')).status, 204);
  },
  async "another type is 415, another verb 405, another path 404"(target) {
    assert.equal((await target.post(ACCENTED, { "content-type": "text/plain" })).status, 415);
    assert.equal((await target.fetch("PUT", ".")).status, 405);
    assert.equal((await target.fetch("GET", "nowhere")).status, 404);
  },
  async "the pages are served"(target) {
    assert.match(await (await target.fetch("GET", "openrpc.json")).text(), /"arith\.pow"/);
    assert.match(await (await target.fetch("GET", "?smd")).text(), /"services"/);
    assert.match(
      (await target.fetch("GET", "docs")).headers.get("content-security-policy") ?? "",
      /default-src 'none'/,
    );
  },
  async "a large reply is gzipped"(target) {
    const response = await target.post(`[${Array(100).fill(ACCENTED)}]`, { "accept-encoding": "gzip" });
    assert.equal(response.headers.get("content-encoding"), "gzip");
    assert.deepEqual(await response.json(), Array(100).fill(ANSWER));
  },
  async "a body over 4 MiB is -32005"(target) {
    const response = await target.post(ACCENTED.padEnd(4 * MIB + 1));
    assert.deepEqual([response.status, (await response.json()).error.code], [413, -32005]);
  },
  async "unconfirmed: a body over Lambda's 6 MiB is the gateway's 413"(target) {
    assert.equal((await target.post(ACCENTED.padEnd(7 * MIB))).status, 413);
  },
  async "unconfirmed: application/json-rpc arrives whole"(target) {
    isAnswer(await (await target.post(ACCENTED, { "content-type": "application/json-rpc" })).json());
  },
  "unconfirmed: gzip sent as application/json arrives whole": bytesCheck(
    gzipSync(ACCENTED),
    { "content-encoding": "gzip" },
    isAnswer,
  ),
  "unconfirmed: UTF-16 sent as application/json arrives whole": bytesCheck(
    Buffer.from(`\uFEFF${ACCENTED}`, "utf16le"),
    {},
    isAnswer,
  ),
  "unconfirmed: bytes that are not UTF-8 can be told from text": bytesCheck(
    Buffer.from(ACCENTED, "latin1"),
    {},
    (reply) => assert.equal(reply.error?.code, -32700),
  ),

  "a keyed save is done once, and a stale version is 409": (target) =>
    target.withPerson(async (id) => {
      const save = request("phonebook.save", [{ id, version: 1, firstName: "Smoke", lastName: "Zoë" }, true]);
      const keyed = { ...save, idempotencyKey: randomUUID() };
      const first = await target.send(keyed);
      assert.deepEqual(first.result, { id, version: 2, firstName: "Smoke", lastName: "Zoë" });
      assert.deepEqual(await target.send(keyed), first);
      assert.equal((await target.send(save)).error?.code, 409);
    }),
  "the role may query the indexes": (target) =>
    target.withPerson(async () => {
      for (const params of [{}, { name: "smoke" }, { phone: "1" }]) await target.call("phonebook.search", params);
    }),
  "unconfirmed: a reply just under Lambda's 6 MiB gets through, with errors for the rest": (target) =>
    target.withPerson(async (id) => {
      // Six of these in base64 come within 2 KB of the limit.
      const photo = randomBytes(786_150).toString("base64");
      await target.call("phonebook.setPhoto", [id, photo]);
      const batch = Array.from({ length: 7 }, (_, n) => request("phonebook.photo", [id], n));
      const response = await target.post(JSON.stringify(batch), { "accept-encoding": "identity" });
      const outcomes = (await response.json()).map(({ result, error }: Reply) =>
        result === photo ? "photo" : error?.code,
      );
      assert.deepEqual(outcomes.sort(), [-32005, ...Array(6).fill("photo")]);
    }),
};
