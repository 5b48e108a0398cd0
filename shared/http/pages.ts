import { openRpc, smd } from "../discovery/documents.js";
import type { Service } from "../server/service.js";
import type { HttpRequest } from "./messages.js";

interface Page {
  readonly headers: Record<string, string>;
  readonly body: string;
}

/** Pages are found by the end of the path, since a stage or a domain mapping may come before it. */
export async function findPage(service: Service, { path, query }: HttpRequest): Promise<Page | undefined> {
  if (path.endsWith("/openrpc.json")) return json(await openRpc(service));
  if (!/\/docs\/?$/.test(path)) {
    // A gateway may leave the explorer and well-known paths outside its authorizer, so neither gives the methods away.
    const hasSmd =
      typeof query === "string" ? new URLSearchParams(query).has("smd") : Object.hasOwn(query ?? {}, "smd");
    const wantsSmd = hasSmd && !path.includes("/.well-known/");
    return wantsSmd ? json(await smd(service, path)) : undefined;
  }
  const { explorerPage } = await import("../explorer/page.js");
  return explorerPage(globalThis.process?.env.SWITCHBOARD_WEBSOCKET_URL);
}

function json(document: unknown): Page {
  const headers = { "content-type": "application/json", "x-content-type-options": "nosniff" };
  return { headers, body: JSON.stringify(document) };
}
