import { type IncomingMessage, STATUS_CODES } from "node:http";
import type { Deployment } from "../deployment.js";
import { errorMessage } from "../errors.js";
import { REQUEST_TOO_LARGE, THROTTLED } from "../lambda/function.js";
import { GATEWAY_TIMEOUT } from "../lambda/pool.js";
import { jsonReply, type Reply, readBody } from "../loopback.js";
import type { Reporter } from "../reporter.js";
import { stagePath } from "../template/stack.js";
import { authorize, type StandInCaller } from "./callers.js";
import { corsHeaders, isPreflight } from "./cors.js";
import { httpEvent } from "./http-event.js";
import { httpReply } from "./http-reply.js";
import { requestId, splitTarget } from "./request.js";
import { matchRoute } from "./routing.js";

export interface GatewaySettings {
  readonly deployment: Deployment;
  readonly reporter: Reporter;
  /** Who calls a guarded route when the request names nobody. */
  readonly defaultCaller: StandInCaller | undefined;
}

const MAX_BODY_BYTES = 10 * 1024 * 1024;
const MAX_HEAD_BYTES = 10_240;
const STATUS_OF_ERROR = new Map([
  [REQUEST_TOO_LARGE, 413],
  [THROTTLED, 503],
  [GATEWAY_TIMEOUT, 503],
]);

/** What the gateway says by itself. It has no CORS headers, since AWS does not promise them. */
export function gatewayError(status: number): Reply {
  return jsonReply(status, { message: status === 413 ? "Request Entity Too Large" : STATUS_CODES[status] });
}

/** Answers a request as the stack's HTTP API would. */
export async function serveHttp(settings: GatewaySettings, request: IncomingMessage): Promise<Reply> {
  const startedAt = performance.now();
  const body = await readBody(request, MAX_BODY_BYTES);
  const reply = body ? await answer(settings, request, body) : gatewayError(413);
  settings.reporter.exchange?.({
    label: `${request.method} ${splitTarget(request).path}`,
    status: reply.status,
    durationMs: performance.now() - startedAt,
    request: body,
    replies: [reply.body],
  });
  return { ...reply, headers: { ...reply.headers, "apigw-requestid": requestId() } };
}

async function answer(settings: GatewaySettings, request: IncomingMessage, body: Buffer): Promise<Reply> {
  const { deployment, reporter, defaultCaller } = settings;
  const { method = "", url = "", rawHeaders } = request;
  if (url.length + rawHeaders.join("").length > MAX_HEAD_BYTES) return gatewayError(431);
  const api = deployment.stack.httpApi;
  const { path } = splitTarget(request);
  if (!api || !`${path}/`.startsWith(`${stagePath(api)}/`)) return gatewayError(404);

  const match = matchRoute(api.routes, method, path.slice(stagePath(api).length) || "/");
  // A guarded route that also catches OPTIONS refuses preflights, as it does on AWS.
  if (api.cors && isPreflight(request) && (!match || match.route.authorizer.type === "NONE")) {
    return { status: 204, headers: corsHeaders(api.cors, request), body: Buffer.alloc(0) };
  }
  if (!match) return gatewayError(404);
  const { route } = match;
  const identity = route.fault ?? authorize(api, route, request, defaultCaller);
  if ("status" in identity) {
    reporter.problem(`The gateway refused ${route.key}: ${identity.reason}.`);
    return gatewayError(identity.status);
  }

  const outcome = await deployment.integrate(route, httpEvent(api, match, identity, request, body));
  if (outcome.error) return gatewayError(STATUS_OF_ERROR.get(outcome.error.errorType) ?? 500);
  try {
    const reply = httpReply(outcome.payload, route.payloadVersion);
    if (!api.cors) return reply;
    const own = Object.entries(reply.headers).filter(([name]) => !name.startsWith("access-control-"));
    return { ...reply, headers: { ...Object.fromEntries(own), ...corsHeaders(api.cors, request) } };
  } catch (error) {
    reporter.problem(`The reply to ${route.key} is malformed: ${errorMessage(error)}.`);
    return gatewayError(500);
  }
}
