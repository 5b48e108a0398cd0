import type { IncomingMessage, ServerResponse } from "node:http";
import { deliveries, type HostOptions } from "../http/long-running.js";
import type { HttpRequest } from "../http/messages.js";
import { httpServer } from "../http/serve.js";
import { lowerCaseHeaders } from "../methods/caller.js";
import { messageText } from "../protocol/message-text.js";
import { wireText } from "../protocol/messages.js";
import { logError } from "../server/log-error.js";
import type { Server } from "../server/server.js";

export type RequestListenerOptions = HostOptions;

/** What Express and its body parsers add. */
type Incoming = IncomingMessage & { readonly originalUrl?: string; readonly body?: unknown };

/** How long the rest of a refused body is let in and thrown away, so that its sender gets to read the refusal. */
const LINGER_MS = 2000;

const TAKEN = {
  [Symbol.asyncIterator](): never {
    throw new Error("Something else has read it. Give the listener the request first, or set the request's `body`");
  },
};

/** Serves a server from `node:http`, or as Express middleware, under any path. Its promise never rejects. */
export function requestListener(
  server: Server,
  options: RequestListenerOptions = {},
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  const { service } = server;
  const serve = httpServer(service, options);
  const deliveryOf = deliveries(options);

  return async (incoming, outgoing) => {
    const hungUp = new AbortController();
    if (incoming.socket.destroyed) hungUp.abort();
    outgoing.once("close", () => hungUp.abort());
    try {
      const request = readRequest(incoming, service.limits.depth);
      const arrival = { headers: request.headers, address: incoming.socket.remoteAddress, signal: hungUp.signal };
      const { statusCode, headers, body } = await serve(request, deliveryOf(arrival));
      outgoing.statusCode = statusCode;
      for (const [name, value] of Object.entries(headers)) {
        // Middleware further out may have its own reasons to vary.
        if (name === "vary") outgoing.appendHeader(name, value);
        else outgoing.setHeader(name, value);
      }
      outgoing.end(body);
      if (!incoming.readableEnded) discardRest(incoming);
    } catch (error) {
      logError(error, { message: "Could not answer an HTTP request" });
      if (!outgoing.headersSent) outgoing.writeHead(500).end();
    }
  };
}

function readRequest(incoming: Incoming, depth: number): HttpRequest {
  const [, path = "/", query = ""] = /^([^?]*)\??(.*)$/s.exec(incoming.originalUrl ?? incoming.url ?? "/") ?? [];
  const request = {
    method: incoming.method ?? "GET",
    path,
    headers: lowerCaseHeaders(incoming.headers),
    query,
    takesBytes: true,
  };
  // Giving up on the body must leave the connection open for the refusal.
  if (!incoming.readableEnded) return { ...request, body: incoming.iterator({ destroyOnReturn: false }) };

  // A body parser has been here first. It has inflated the body, and unless it gives bytes, decoded it too.
  const { body } = incoming;
  if (body === undefined && incoming.readableDidRead) return { ...request, body: TAKEN };
  if (ArrayBuffer.isView(body)) return { ...request, body: body as Uint8Array, mayBeInflated: true };
  const isEmpty = body === undefined || request.headers["content-length"] === "0";
  const text = isEmpty ? "" : typeof body === "string" ? body : wireText(messageText(body, depth));
  return { ...request, body: text, mayBeInflated: true };
}

function discardRest(incoming: IncomingMessage): void {
  const timer = setTimeout(() => incoming.complete || incoming.destroy(), LINGER_MS).unref();
  incoming.once("end", () => clearTimeout(timer)).resume();
}
