// Runs dynalite on a thread of its own: it reports its failures by throwing from callbacks, which would end the harness.
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import type { RequestListener, Server, ServerResponse } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { closeIteratorsOnReturn } from "./close-iterators.js";
import { recover } from "./recover.js";

const { modulePath, path, secret } = workerData as { modulePath: string; path?: string; secret: string };
// This file outlasts a run only if the database was not closed in good order.
const inUse = path && join(path, "in-use");
if (path && inUse) {
  if (existsSync(inUse)) await recover(modulePath, path);
  mkdirSync(path, { recursive: true });
  writeFileSync(inUse, "");
}

closeIteratorsOnReturn(modulePath);
const dynalite: (options: object) => Server = createRequire(import.meta.url)(modulePath);
const server = dynalite({ path, createTableMs: 0, deleteTableMs: 0, updateTableMs: 0 });
const [answer] = server.listeners("request") as RequestListener[];
const unanswered = new Set<ServerResponse>();

// dynalite lets any web page in, so only the harness is given the way to it.
server.removeAllListeners("request").on("request", (request, response) => {
  if (request.url !== `/${secret}`) return void response.writeHead(403).end();
  unanswered.add(response.once("close", () => unanswered.delete(response)));
  answer?.(request, response);
});

process.on("uncaughtException", (error) => {
  const cause = error.cause instanceof Error ? `: ${error.cause.message}` : "";
  const body = JSON.stringify({ __type: "InternalServerError", message: `dynalite failed: ${error.message}${cause}` });
  for (const response of unanswered) {
    if (!response.headersSent) response.writeHead(500).end(body);
    // dynalite may yet answer the requests that were not at fault.
    Object.assign(response, { setHeader: () => response, end: () => response });
  }
});

server.keepAliveTimeout = 0;
server.listen(0, "127.0.0.1", () => parentPort?.postMessage((server.address() as AddressInfo).port));
parentPort?.once("message", () => {
  const isIdle = unanswered.size === 0;
  server.close((error) => {
    if (inUse && isIdle && !error) rmSync(inUse, { force: true });
    process.exit();
  });
  server.closeAllConnections();
});
