// How long one write to the demo takes to reach 100 and 1,000 sockets on the harness.
import "../support/loopback.js";
import { once } from "node:events";
import { WebSocket } from "ws";
import { startDemo } from "../support/demo.js";
import { request } from "../support/rpc.js";
import { median, printMachine, printTable } from "./report.js";

const harness = await startDemo({ maxInstances: 2 });
const sockets = [];
const nextMessage = async (socket) =>
  JSON.parse((await once(socket, "message", { signal: AbortSignal.timeout(30_000) }))[0]);

async function subscribe() {
  const socket = new WebSocket(harness.webSocketUrl);
  await once(socket, "open");
  socket.send(JSON.stringify(request("phonebook.watch", [], 1)));
  await nextMessage(socket);
  sockets.push(socket);
}

async function write() {
  const start = performance.now();
  const arrivals = sockets.map(async (socket) => ({ event: await nextMessage(socket), ms: performance.now() - start }));
  const { result } = await harness.invoke(request("phonebook.save", [{ firstName: "Ada", lastName: "Lovelace" }], 1));
  const replyMs = performance.now() - start;
  const arrived = await Promise.all(arrivals);
  if (arrived.some(({ event }) => event.params.result.id !== result.id)) throw new Error("A wrong event arrived.");
  const times = arrived.map(({ ms }) => ms);
  return [median(times), Math.max(...times), replyMs];
}

try {
  const rows = [];
  for (const count of [100, 1000]) {
    while (sockets.length < count) await Promise.all(Array.from({ length: 10 }, subscribe));
    const writes = [];
    for (let n = 0; n < 12; n++) writes.push(await write());
    rows.push([count, ...[0, 1, 2].map((column) => median(writes.slice(3).map((row) => row[column])).toFixed(0))]);
  }
  printMachine();
  printTable(["Subscribers", "Half have the event, ms", "All have it, ms", "The write's reply, ms"], rows);
} finally {
  await harness.stop();
}
