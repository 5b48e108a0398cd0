import { deliveries, type HostOptions } from "../http/long-running.js";
import { httpServer } from "../http/serve.js";
import type { Server } from "../server/server.js";

export interface FetchHandlerOptions extends HostOptions {
  /**
   * The address at the other end of the connection, which a `Request` does not hold. Without this or `trustProxies`,
   * all anonymous callers count as one.
   */
  readonly address?: (request: Request) => string | undefined;
}

/** Serves a server from anything that speaks the Fetch API, such as Hono or a Next.js route, under any path. */
export function createFetchHandler(
  server: Server,
  options: FetchHandlerOptions = {},
): (request: Request) => Promise<Response> {
  const serve = httpServer(server.service, options);
  const deliveryOf = deliveries(options);

  return async (request) => {
    const { method, signal } = request;
    const { pathname: path, search } = new URL(request.url);
    const headers = Object.fromEntries(request.headers);
    const response = await serve(
      { method, path, headers, query: search, body: chunksOf(request), takesBytes: true },
      deliveryOf({ headers, signal, address: options.address?.(request) }),
    );
    const body = response.body.length > 0 ? (response.body as string | Uint8Array<ArrayBuffer>) : null;
    return new Response(body, { status: response.statusCode, headers: response.headers });
  };
}

async function* chunksOf(request: Request): AsyncIterable<Uint8Array> {
  if (request.bodyUsed) throw new Error("Something else has read it. Give the handler the request first, or a clone");
  const reader = request.body?.getReader();
  if (!reader) return;
  // Stopping early cancels nothing: some servers would close the connection before the refusal got out.
  for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value;
}
