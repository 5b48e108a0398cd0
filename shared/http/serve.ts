import { after, type Eventual, isPending, lazy } from "../protocol/eventual.js";
import { exceedsBytes } from "../protocol/utf8.js";
import type { Delivery } from "../server/delivery.js";
import { dispatch } from "../server/dispatch.js";
import type { Service } from "../server/service.js";
import {
  type CorsOptions,
  type HttpRequest,
  type HttpResponse,
  JSON_TYPE,
  jsonResponse,
  type TextResponse,
} from "./messages.js";

/** What every host of HTTP takes. */
export interface HttpOptions {
  readonly cors?: CorsOptions;
  /** Serves methods as MCP tools, at `/mcp`. */
  readonly mcp?: HttpPlugin | undefined;
}

/** Another protocol on the same host, which a bundle has only if it imports it. */
export interface HttpPlugin {
  /** Only a type: there is no such member at run time. */
  readonly "~plugin"?: "mcp";
  /** @internal The function gives undefined at once for a request that is not the plugin's. */
  attach(
    service: Service,
    options: HttpOptions,
  ): (request: HttpRequest, delivery: Delivery) => Promise<TextResponse> | undefined;
}

export type ServeHttp = (request: HttpRequest, delivery: Delivery) => Eventual<HttpResponse>;

/** Below about one packet, compression saves no round trip. */
const MIN_COMPRESSED_CHARACTERS = 1400;

const loadOthers = /* @__PURE__ */ lazy(() => import("./other-requests.js"));
const loadCors = /* @__PURE__ */ lazy(() => import("./cors.js"));

/** Gives the function that answers a host's requests. */
export function httpServer(service: Service, options: HttpOptions): ServeHttp {
  const { cors } = options;
  if (cors?.origins.some((origin) => /^\s*\*\/?\s*$/.test(origin)) && cors.credentials) {
    throw new Error('cors.credentials needs a list of origins, not "*".');
  }
  const mcp = options.mcp?.attach(service, options);
  return (request, delivery) => {
    const answer = mcp?.(request, delivery) ?? respond(service, request, delivery, cors !== undefined);
    const response = cors
      ? Promise.all([answer, loadCors()]).then(([ready, { withCors }]) => withCors(ready, request, cors))
      : answer;
    return isPending(response) ? response.then((settled) => send(request, settled)) : send(request, response);
  };
}

function respond(service: Service, request: HttpRequest, delivery: Delivery, hasCors: boolean): Eventual<TextResponse> {
  const text = plainText(request, service.limits.requestBytes);
  if (text !== undefined) return after(dispatch(service, text, delivery), jsonResponse);
  return after(loadOthers(), ({ serveOther }) => serveOther(service, request, delivery, hasCors));
}

/** The body of a POST that needs no decoding and no refusal. Nearly all that a gateway passes on are such. */
function plainText({ method, headers, body }: HttpRequest, maxBytes: number): string | undefined {
  const type = headers["content-type"] ?? "";
  if (method !== "POST" || typeof body !== "string" || headers["content-encoding"]) return undefined;
  if (type !== "application/json" && (!JSON_TYPE.test(type) || body.includes("\0"))) return undefined;
  return exceedsBytes(body, maxBytes) || body.includes("\uFFFD") ? undefined : body;
}

function send(request: HttpRequest, response: TextResponse): Eventual<HttpResponse> {
  return response.body.length >= MIN_COMPRESSED_CHARACTERS && request.takesBytes && request.headers["accept-encoding"]
    ? import("./compress.js").then(
        ({ compress }) => compress(request, response),
        // The calls have run, so a process that cannot open a file just now still answers.
        () => response,
      )
    : response;
}
