import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { apiKeys } from "switchboard-rpc/middleware";
import { dynamodb, dynamoStore } from "switchboard-rpc/store";
import { startHarness } from "switchboard-rpc/testing";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { rawPeer } from "../../support/peer.js";
import { request } from "../../support/rpc.js";
import { twoWaySuite } from "../../support/two-way-suite.js";

let harness;
let keys;
let key;

beforeAll(async () => {
  const cwd = fileURLToPath(new URL("app", import.meta.url));
  harness = await startHarness({ cwd, dynamodbEndpoint: process.env.TEST_DYNAMODB_ENDPOINT, maxInstances: 4 });
  const db = dynamodb({ client: { endpoint: harness.dynamodbEndpoint } });
  keys = apiKeys({ store: dynamoStore({ table: harness.environment().SWITCHBOARD_STATE_TABLE, db }) });
  key = await keys.create({ name: "test" });
});
afterAll(() => harness?.stop());

const bearer = (token) => ({ headers: { Authorization: `Bearer ${token}` } });

async function connect(options = bearer(key.key), protocols = []) {
  const socket = new WebSocket(harness.webSocketUrl, protocols, options);
  const peer = rawPeer((text) => socket.send(text));
  socket.on("message", (data) => peer.receive(String(data)));
  const closed = new Promise((resolve) => socket.on("close", resolve));
  await once(socket, "open");
  onTestFinished(() => socket.close());
  return { ...peer, socket, closed };
}

describe("a WebSocket API on several instances", () => twoWaySuite(connect));

test("the caller is remembered, whether the key came as a header or as a subprotocol", async () => {
  const browser = await connect({ origin: "https://app.example.com" }, [
    "jsonrpc",
    `bearer.${Buffer.from(key.key).toString("base64url")}`,
  ]);
  expect(browser.socket.protocol).toBe("jsonrpc");
  for (const peer of [browser, await connect()]) {
    expect((await peer.call("whoAmI")).result).toEqual({ kind: "key", id: key.id, transport: "websocket" });
    expect((await peer.call("closed.join", ["a"])).error.code).toBe(-32013);
  }
  expect((await (await connect({})).call("whoAmI")).error.code).toBe(-32011);
  expect(harness.logs.join("\n")).not.toContain(key.key);
});

test("a bad key and a foreign origin are refused at connect", async () => {
  await expect(connect(bearer("wrong"))).rejects.toThrow("401");
  await expect(connect({ ...bearer(key.key), origin: "https://evil.example.com" })).rejects.toThrow("403");
});

test("a revoked key's sockets are cut off at their next message or event", async () => {
  const doomed = await keys.create({ name: "doomed" });
  const [talker, listener] = [await connect(bearer(doomed.key)), await connect(bearer(doomed.key))];
  await listener.call("join", ["secrets"]);
  await keys.revoke(doomed.id);

  expect((await talker.call("rpc.ping")).error.code).toBe(-32011);
  await (await connect()).call("say", ["secrets", "hush"]);
  await Promise.all([talker.closed, listener.closed]);
  expect(listener.inbox).toEqual([]);
});

test("a call over HTTP publishes to sockets", async () => {
  const listener = await connect();
  await listener.call("join", ["http"]);
  const headers = { ...bearer(key.key).headers, "content-type": "application/json" };
  await fetch(harness.url, { method: "POST", headers, body: JSON.stringify(request("say", ["http", "hello"])) });
  expect((await listener.next()).params.result).toEqual({ text: "hello" });
});
