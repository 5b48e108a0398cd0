import { stat } from "node:fs/promises";
import { openRpc } from "../../shared/discovery/documents.js";
import { isJsonObject } from "../../shared/protocol/messages.js";
import type { Server } from "../../shared/server/server.js";
import { UsageError } from "../command.js";
import { importSource } from "./import-source.js";

let hasRunSource = false;

/** The OpenRPC text of the server that a module exports. No middleware runs, and discovery may be off. */
export async function describeSource(path: string): Promise<string> {
  if (!(await stat(path).catch(() => undefined))?.isFile()) {
    throw new UsageError(`cannot read ${path}: there is no such file.`);
  }
  hasRunSource = true;
  const exported = await importSource(path);
  // A CommonJS module's exports arrive as its default one.
  const candidates = [exported.server, ...Object.values(exported), ...Object.values(Object(exported.default))];
  const [server, other] = new Set(candidates.filter(isServer));
  if (!server || (other && server !== exported.server)) {
    throw new UsageError(`${path} must export what createServer gives: one server, or one that is named "server".`);
  }
  const { service } = server;
  const document = await openRpc({ ...service, discovery: { ...service.discovery, marksGaps: true } });
  return JSON.stringify({ ...document, "x-marks-gaps": true });
}

/** Ends the process if a module has left a timer or a connection open. Call it when all is printed. */
export function leaveSources(): void {
  if (hasRunSource) setTimeout(() => process.exit()).unref();
}

function isServer(value: unknown): value is Server {
  return isJsonObject(value) && typeof value.handle === "function" && isJsonObject(value.service);
}
