import { once } from "node:events";
import { createClient, webSocketTransport } from "switchboard-rpc/client";
import { serve } from "switchboard-rpc/node";
import { expect, onTestFinished, test, vi } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { gate } from "../../support/rpc.js";
import { createSubject, failure, take } from "./setup.js";

const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 2 });

/** A socket server that the test can break: `refusals` answer the next handshakes, and `isMute` stops all replies. */
async function connect(options = {}, settings = {}) {
  const site = { ...createSubject(), refusals: [], offers: [], sockets: [], frames: [], isMute: false };
  const verifyClient = ({ req }, done) => {
    site.offers.push(req.headers["sec-websocket-protocol"]);
    const refusal = site.refusals.shift();
    done(!refusal, refusal);
  };
  const sockets = new WebSocketServer({ host: "127.0.0.1", port: 0, verifyClient });
  sockets.on("connection", (socket) => {
    site.sockets.push(socket);
    socket.on("message", (data) => site.frames.push(JSON.parse(data)));
    socket.send(Buffer.from('{"jsonrpc":"2.0","method":"hello","params":["é"]}'));
    serve(site.server, {
      maxBytes: Infinity,
      send: async (text) => site.isMute || socket.send(text),
      listen: (onMessage, onClose) => socket.on("message", (data) => onMessage(`${data}`)).on("close", () => onClose()),
      close: () => socket.close(),
    });
  });
  await once(sockets, "listening");
  const url = `ws://127.0.0.1:${sockets.address().port}`;
  const client = createClient({ transport: webSocketTransport({ url, WebSocket, ...options }), ...settings });
  onTestFinished(() => {
    client.close();
    sockets.close();
  });
  return { site, client };
}

test("the first calls open one connection and keep their order", async () => {
  const greetings = [];
  const { site, client } = await connect({ handlers: { hello: (params) => greetings.push(params) } });
  await Promise.all([client.notify("note", [1]), client.note([2]), client.note([3])]);
  expect([site.offers, site.ran.flat(), greetings]).toEqual([[undefined], [1, 2, 3], [["é"]]]);
});

test("a lost connection rejects pending calls, and the next call opens another with a fresh token", async () => {
  const tokens = ["first", "sëcond?>"];
  const { site, client } = await connect({ token: async () => tokens.shift() });
  const outcome = failure(client.hang());
  await until(() => expect(site.ran).toEqual(["hang"]));
  site.sockets[0].close(1001, "Going away");
  expect(await outcome).toMatchObject({ reason: "network", message: "The connection closed: code 1001 Going away" });
  expect(await client.echo([1])).toEqual([1]);
  expect(site.offers[1]).toBe(`jsonrpc,bearer.${Buffer.from("sëcond?>").toString("base64url")}`);
});

test("a refused handshake rejects with its status, and a throttled one is retried", async () => {
  const { site, client } = await connect({}, { retryDelayMs: 1 });
  site.refusals.push(401, 429);
  expect(await failure(client.echo([]))).toMatchObject({ reason: "reply", status: 401 });
  expect([await client.echo([1]), site.offers.length]).toEqual([[1], 3]);
});

test("a subscription outlives the connection and an outage, and reports the gap once it is live again", async () => {
  const { site, client } = await connect();
  const gap = gate();
  const onGap = vi.fn(gap.open);
  const ticks = await client.subscribe("watch", [], { onGap });
  await client.tick([1]);
  site.refusals.push(503);
  site.sockets[0].terminate();
  await gap.promise;
  await client.tick([2]);
  expect([await take(ticks, 2), site.offers.length, onGap.mock.calls.length]).toEqual([[1, 2], 3, 1]);
});

test("a subscription ends with the error if its credential is refused on reconnecting", async () => {
  const { site, client } = await connect();
  const ticks = await client.subscribe("watch");
  site.refusals.push(401);
  site.sockets[0].close();
  expect(await failure(ticks.next())).toMatchObject({ status: 401 });
});

test("pings keep a connection, and one that goes silent is dropped", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => vi.useRealTimers());
  const { site, client } = await connect();
  for (let n = 0; n < 3; n++) {
    await client.echo([]);
    vi.advanceTimersByTime(120_000);
  }
  await client.echo([]);
  expect([site.frames.filter(({ method }) => method === "rpc.ping").length, site.offers.length]).toEqual([3, 1]);

  site.isMute = true;
  const outcome = failure(client.echo([]));
  vi.advanceTimersByTime(240_000);
  expect(await outcome).toMatchObject({ reason: "network", message: expect.stringContaining("no answer to a ping") });
  expect(vi.getTimerCount()).toBe(0);
});

test("closing while the token is on its way opens nothing", async () => {
  const token = gate();
  const opened = vi.fn();
  const { client } = await connect({ token: () => token.promise, WebSocket: opened });
  const outcome = failure(client.echo([]));
  client.close();
  expect(await outcome).toMatchObject({ reason: "closed" });
  token.open("late");
  await new Promise(setImmediate);
  expect(opened).not.toHaveBeenCalled();
});

test("without a WebSocket class, the error says what to pass", () => {
  vi.stubGlobal("WebSocket", undefined);
  onTestFinished(() => vi.unstubAllGlobals());
  expect(() => webSocketTransport({ url: "ws://127.0.0.1" })).toThrow("Pass the option WebSocket");
});
