import assert from "node:assert/strict";
import { on, once } from "node:events";
import { WebSocket } from "ws";
import { type Checks, type Reply, request, type Target } from "./target.js";

interface Session {
  readonly socket: WebSocket;
  readonly signal: AbortSignal;
  next(): Promise<Reply & { params?: unknown }>;
  call(message: object): Promise<Reply>;
}

/** The explorer page names the WebSocket's address. */
async function withSocket(target: Target, check: (session: Session) => Promise<void>, origin?: string): Promise<void> {
  const url = /data-web-socket-url="([^"]+)"/.exec(await (await target.fetch("GET", "docs")).text())?.[1];
  assert.ok(url, "/docs names no WebSocket URL");
  const headers = await (await target.endpointAt(url)).headers("GET");
  const socket = new WebSocket(url, "jsonrpc", { headers, origin });
  const signal = AbortSignal.timeout(target.endpoint.timeoutMs);
  try {
    await once(socket, "open", { signal });
    const messages = on(socket, "message", { signal });
    const next = async () => JSON.parse(String((await messages.next()).value[0]));
    const call = (message: object) => {
      socket.send(JSON.stringify(message));
      return next();
    };
    await check({ socket, signal, next, call });
  } finally {
    socket.on("error", () => {}).terminate();
  }
}

export const socketChecks: Checks = {
  "a socket answers calls, and sends nothing for a notification": (target) =>
    withSocket(target, async ({ socket, call }) => {
      socket.send('{"jsonrpc":"2.0","method":"rpc.ping"}');
      for (const id of [1, 2, 3])
        assert.deepEqual(await call(request("multiply", [id, 2], id)), { jsonrpc: "2.0", id, result: id * 2 });
    }),
  "unconfirmed: a batch reaches the $default route": (target) =>
    withSocket(target, async ({ call }) => {
      assert.deepEqual(await call([request("sum", [1])]), [{ jsonrpc: "2.0", id: 1, result: 1 }]);
    }),
  "unconfirmed: a reply of 32,768 bytes gets through": (target) =>
    withSocket(target, async ({ call }) => {
      const envelope = JSON.stringify({ jsonrpc: "2.0", id: "", result: Math.PI }).length;
      assert.equal((await call(request("arith.pi", undefined, "x".repeat(32_768 - envelope)))).result, Math.PI);
    }),
  "a frame over 32 KB closes the socket with 1009": (target) =>
    withSocket(target, async ({ socket, signal }) => {
      socket.send(" ".repeat(33_000));
      assert.equal((await once(socket, "close", { signal }))[0], 1009);
    }),
  "a foreign page may not connect": (target) =>
    assert.rejects(
      withSocket(target, async () => {}, "https://foreign.example"),
      /403/,
    ),
  "a write over HTTP reaches a subscriber": (target) =>
    target.withPerson((id) =>
      withSocket(target, async ({ call, next }) => {
        const { result: subscription, error } = await call(request("phonebook.watch"));
        assert.equal(error, undefined);
        await target.call("phonebook.delete", [id]);
        // Other people may be using the demo.
        const expected = JSON.stringify({ subscription, result: { id, change: "deleted" } });
        while (JSON.stringify((await next()).params) !== expected);
      }),
    ),
};
