import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import type { Api } from "../template/apis.js";
import type { Identity } from "./callers.js";
import { apiContext, flatten, forwardedHeaders, group, logTime, type MultiMap, splitTarget } from "./request.js";
import type { RouteMatch } from "./routing.js";

const TEXT_TYPE = /^\s*(text\/|application\/(json|javascript|xml)\s*(;|$))/i;
const OTHER_CHARSET = /charset=(?!"?utf-?8)/i;

/** The event that an HTTP API sends for a request, in the route's payload format. */
export function httpEvent(api: Api, match: RouteMatch, identity: Identity, request: IncomingMessage, bytes: Buffer) {
  const { route, pathParameters } = match;
  const { path, rawQuery } = splitTarget(request);
  const query = group(new URLSearchParams(rawQuery));
  const pairs = [...forwardedHeaders(request), ["Content-Length", String(bytes.length)] as const];
  const type = request.headers["content-type"] ?? "";
  const isText = TEXT_TYPE.test(type) && !OTHER_CHARSET.test(type) && !request.headers["content-encoding"];
  const isBase64Encoded = bytes.length > 0 && !(isText && isUtf8(bytes));
  const body = bytes.length === 0 ? undefined : bytes.toString(isBase64Encoded ? "base64" : "utf8");
  const now = Date.now();
  const context = { ...apiContext(api, request), accountId: api.account, domainPrefix: api.id };
  const source = { sourceIp: "127.0.0.1", userAgent: request.headers["user-agent"] ?? "" };

  if (route.payloadVersion === "1.0") {
    const resource = route.key.split(" ").at(-1);
    return {
      version: "1.0",
      resource,
      path,
      httpMethod: request.method,
      ...version1Maps(group(pairs), query),
      requestContext: {
        ...context,
        authorizer: identity.jwt,
        httpMethod: request.method,
        identity: { ...source, ...version1Identity(identity) },
        path,
        protocol: "HTTP/1.1",
        requestTime: logTime(now),
        requestTimeEpoch: now,
        resourceId: route.key,
        resourcePath: resource,
      },
      pathParameters: pathParameters ?? null,
      stageVariables: null,
      body: body ?? null,
      isBase64Encoded,
    };
  }

  const headers = group(pairs.map(([name, value]) => [name.toLowerCase(), value]));
  const cookies = headers.get("cookie")?.flatMap((line) => line.split(/;\s*/));
  headers.delete("cookie");
  return {
    version: "2.0",
    routeKey: route.key,
    rawPath: path,
    rawQueryString: rawQuery,
    cookies,
    headers: flatten(headers, (values) => values.join(",")),
    queryStringParameters: flatten(query, (values) => values.join(",")),
    requestContext: {
      ...context,
      authorizer: identity.iam || identity.jwt ? identity : undefined,
      http: { method: request.method, path, protocol: "HTTP/1.1", ...source },
      routeKey: route.key,
      time: logTime(now),
      timeEpoch: now,
    },
    pathParameters,
    body,
    isBase64Encoded,
  };
}

/** Headers and query as payload 1.0 and WebSocket events give them. */
export function version1Maps(headers: MultiMap, query: MultiMap) {
  return {
    headers: flatten(headers, (values) => values.at(-1)),
    multiValueHeaders: flatten(headers, (values) => values),
    queryStringParameters: flatten(query, (values) => values.at(-1)) ?? null,
    multiValueQueryStringParameters: flatten(query, (values) => values) ?? null,
  };
}

export function version1Identity({ iam }: Identity) {
  if (!iam) return undefined;
  const { callerId: caller, userId: user, ...rest } = iam;
  return { ...rest, caller, user };
}
