// Runs in a process of its own, and prints how much the heap grows over 100,000 calls. It must also exit by itself.
import { once } from "node:events";
import { createServer, method } from "switchboard-rpc";
import { createClient, inProcessTransport, webSocketTransport } from "switchboard-rpc/client";
import { WebSocket, WebSocketServer } from "ws";

const server = createServer({ methods: { one: method({ handler: () => 1 }) } });
const sockets = new WebSocketServer({ host: "127.0.0.1", port: 0 }).on("connection", (socket) => {
  socket.on("message", async (data) => {
    // An aborted call gets no reply, so only the client's own tidying can free it.
    if (`${data}`.includes('"one"')) socket.send(await server.handle(`${data}`));
  });
});
await once(sockets, "listening");

const client = createClient({
  transport:
    process.env.TRANSPORT === "socket"
      ? webSocketTransport({ url: `ws://127.0.0.1:${sockets.address().port}`, WebSocket })
      : inProcessTransport(server),
});
const lasting = new AbortController().signal;

async function run(calls) {
  const counts = { answered: 0, aborted: 0 };
  for (let sent = 0; sent < calls; sent += 500) {
    const brief = new AbortController();
    const doomed = Array.from({ length: 5 }, () => client.other([], { signal: brief.signal }).catch((why) => why));
    const results = Array.from({ length: 495 }, () => client.one([], { signal: lasting }));
    brief.abort("enough");
    for (const result of await Promise.all(results)) counts.answered += result;
    for (const why of await Promise.all(doomed)) counts.aborted += why === "enough";
  }
  await new Promise((resolve) => setTimeout(resolve));
  gc();
  return { ...counts, heap: process.memoryUsage().heapUsed };
}

const warm = await run(5000);
const after = await run(100_000);
console.log(JSON.stringify({ ...after, growth: after.heap - warm.heap }));
client.close?.();
sockets.close();
