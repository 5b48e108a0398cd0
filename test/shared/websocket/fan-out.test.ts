import { EventEmitter, once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { json } from "node:stream/consumers";
import { createServer } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";
import { dynamodb, dynamoStore } from "switchboard-rpc/store";
import { webSockets } from "switchboard-rpc/websocket";
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { startDynamo } from "../../support/dynamodb.js";
import { startFaultProxy } from "../../support/fault-proxy.js";
import { request } from "../../support/rpc.js";
import { chat, methods } from "../../support/two-way-server.js";

let dynamo;
let proxy;
beforeAll(async () => {
  dynamo = await startDynamo();
  proxy = await startFaultProxy(dynamo.endpoint, { seed: 1 });
});
afterAll(async () => {
  await proxy.stop();
  await dynamo.stop();
});
afterEach(() => {
  proxy.faults = {};
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** Stands in for API Gateway's management API, which the harness cannot be made to fail. */
async function startGateway() {
  const gateway = Object.assign(new EventEmitter(), {
    posts: [],
    closed: [],
    gone: new Set(),
    stuck: new Set(),
    open: 0,
    peak: 0,
  });
  const http = createHttpServer(async (incoming, response) => {
    const to = incoming.url.split("/").at(-1);
    gateway.peak = Math.max(gateway.peak, ++gateway.open);
    response.on("close", () => gateway.open--);
    if (incoming.method === "DELETE") gateway.closed.push(to);
    else gateway.posts.push({ to, message: await json(incoming) });
    gateway.emit("request");
    if (gateway.gone.has(to)) response.writeHead(410, { "x-amzn-errortype": "GoneException" }).end("{}");
    else if (!gateway.stuck.has(to)) setImmediate(() => response.end());
  });
  await once(http.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void http.close().closeAllConnections());
  return Object.assign(gateway, { endpoint: `http://127.0.0.1:${http.address().port}/ws` });
}

async function start(options = {}) {
  const gateway = await startGateway();
  const table = await dynamo.createTable();
  const store = dynamoStore({ table, db: dynamodb({ client: { ...dynamo.config, endpoint: proxy.endpoint } }) });
  const settings = { store, endpoint: gateway.endpoint };
  const onError = vi.fn();
  const handler = createHandler(createServer({ methods, onError }), {
    webSockets: webSockets({ ...settings, ...options }),
  });
  const route = (eventType, connectionId, message?) =>
    handler({
      requestContext: { eventType, connectionId, requestTimeEpoch: Date.now() },
      body: JSON.stringify(message),
    });
  async function join(...connectionIds) {
    for (const id of connectionIds) {
      await route("CONNECT", id);
      await route("MESSAGE", id, request("join", ["room"], 1));
    }
    gateway.posts.length = 0;
    proxy.reset();
  }
  const say = async (text) => (await handler(request("say", ["room", text], 1))).result;
  const heard = () => gateway.posts.splice(0).map(({ to, message }) => `${to}: ${message.params.result.text}`);
  return { gateway, settings, handler, route, join, say, heard, onError };
}

test("another Lambda publishes, and is told when its event cannot be sent", async () => {
  const { settings, join, heard } = await start();
  await join("a");
  const publisher = webSockets(settings);
  await publisher.publish(chat, { text: "hello", secret: 1 }, "room");
  expect(heard()).toEqual(["a: hello"]);
  await expect(publisher.publish(chat, { text: 1 }, "room")).rejects.toThrow("does not match its schema");
  // These fail twice over, and the run fails if the second rejection goes unhandled.
  await expect(publisher.publish(undefined, { text: "hello" })).rejects.toThrow(TypeError);
  await expect(publisher.publish(chat, { text: 1 }, 1n)).rejects.toThrow(TypeError);
  await expect(publisher.publish(chat, { text: "é".repeat(17_000) }, "room")).rejects.toThrow("32768 bytes");
});

test("fan-out is paged and bounded, and reaches each subscriber once", async () => {
  const { gateway, route, say, heard, onError } = await start();
  for (let n = 0; n < 54; n++) {
    await route("CONNECT", `c${n}`);
    await route("MESSAGE", `c${n}`, Array(10).fill(request("join", ["room"])));
  }
  proxy.reset();
  await say("all");
  expect(onError.mock.calls).toEqual([]);
  expect(new Set(gateway.posts.map(({ message }) => message.params.subscription)).size).toBe(540);
  expect([heard().length, proxy.count({ operation: "Query" })]).toEqual([540, 2]);
  expect(gateway.peak).toBeLessThanOrEqual(32);
});

test("a batch of events shares one reading of the subscribers", async () => {
  const { handler, join, heard } = await start();
  await join("a");
  const texts = Array.from({ length: 50 }, (_, n) => String(n));
  await handler(texts.map((text) => request("say", ["room", text])));
  expect([heard(), proxy.count()]).toEqual([texts.map((text) => `a: ${text}`), 1]);
});

test("a stuck subscriber holds up no other, fails no call, and costs one attempt", async () => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  const { gateway, join, say, heard } = await start();
  await join("stuck", "fine");
  gateway.stuck.add("stuck");
  const said = [say("1")];
  while (gateway.posts.length < 2) await once(gateway, "request");
  said.push(say("2"));
  await once(gateway, "request");
  expect([heard().sort(), log.mock.calls]).toEqual([["fine: 1", "fine: 2", "stuck: 1"], []]);
  expect(await Promise.all(said)).toEqual([null, null]);
  expect([heard(), JSON.parse(log.mock.calls[0][0]).connectionId]).toEqual([[], "stuck"]);
});

test("a connection is forgotten when it disconnects, is gone, or outlives any socket", async () => {
  const { gateway, route, join, say, heard } = await start();
  await join("left", "gone", "old");
  await route("DISCONNECT", "left");
  gateway.gone.add("gone");
  await say("1");
  await say("2");
  expect(heard().sort()).toEqual(["gone: 1", "old: 1", "old: 2"]);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 131 * 60_000 });
  await say("3");
  expect(heard()).toEqual([]);
});

test("a message that is overtaken by $disconnect still runs", async () => {
  const { route, join, heard } = await start();
  await join("listener");
  await route("CONNECT", "hasty");
  await route("DISCONNECT", "hasty");
  await route("MESSAGE", "hasty", request("say", ["room", "goodbye"]));
  expect(heard()).toEqual(["listener: goodbye"]);
});

test("a subscriber whose credential has expired is closed and gets nothing", async () => {
  const caller = { kind: "jwt", id: "ada", scopes: [], expiresAt: Date.now() + 600_000 };
  const { gateway, join, say, heard } = await start({
    access: { authenticate: async () => caller, isCurrent: async () => true },
  });
  await join("a");
  vi.useFakeTimers({ toFake: ["Date"], now: caller.expiresAt });
  await say("late");
  expect([heard(), gateway.closed]).toEqual([[], ["a"]]);
});

test("a publisher that cannot check API keys sends nothing to their holders, and says why", async () => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  const access = { authenticate: async () => ({ kind: "key", id: "k", scopes: [] }), isCurrent: async () => true };
  const { settings, join, heard } = await start({ access });
  await join("a");
  await webSockets(settings).publish(chat, { text: "hush" }, "room");
  expect([heard(), log.mock.calls[0][0]]).toEqual([[], expect.stringContaining("`access`")]);
});

test("with the store down, a write still succeeds and a socket's calls are refused by id", async () => {
  const { gateway, route, join, say, onError } = await start();
  await join("a");
  proxy.faults = { denied: 1 };
  expect([await say("lost"), onError.mock.calls.length]).toEqual([null, 1]);
  await route("MESSAGE", "a", [request("repeat", [1], 1), request("repeat", [1], 2)]);
  expect(gateway.posts[0].message).toMatchObject([1, 2].map((id) => ({ id, error: { code: -32002 } })));
  expect([gateway.closed, onError.mock.calls.length]).toEqual([[], 2]);
});

test("only cancellable methods read the store while they run, and cancellations share a write", async () => {
  const { route, join } = await start();
  await join("a");
  await route("MESSAGE", "a", request("insist", [], 1));
  expect(proxy.count({ operation: "Query" })).toBe(0);
  const cancels = Array.from({ length: 50 }, (_, id) => request("rpc.cancel", [id]));
  await route("MESSAGE", "a", [
    request("wait", [60_000], 9),
    ...cancels,
    { jsonrpc: "2.0", id: crypto.randomUUID(), result: "unasked" },
  ]);
  expect(proxy.count({ operation: "Query" })).toBeGreaterThan(0);
  expect(proxy.count({ operation: "PutItem" })).toBe(1);
});

test("a key too long for the store is refused before anything is written", async () => {
  const { gateway, route, join } = await start();
  await join("a");
  await route("MESSAGE", "a", request("join", ["x".repeat(3000)], 1));
  expect(gateway.posts[0].message.error.data.limit).toBe("nameBytes");
  expect(proxy.count()).toBe(proxy.count({ operation: "GetItem" }));
  expect(await route("DISCONNECT", "a")).toEqual({ statusCode: 200 });
});

test("anonymous sockets can be refused", async () => {
  expect(await (await start({ allowAnonymous: false })).route("CONNECT", "a")).toEqual({ statusCode: 401 });
});
