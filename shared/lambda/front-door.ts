import type { APIGatewayProxyEventV2 } from "aws-lambda";
import type { HttpRequest, HttpResponse } from "../http/messages.js";
import type { ServeHttp } from "../http/serve.js";
import { lowerCaseHeaders } from "../methods/caller.js";
import { after, type Eventual } from "../protocol/eventual.js";
import type { Capacity } from "../server/delivery.js";
import type { LambdaDelivery } from "./delivery.js";

export const LAMBDA_PAYLOAD_BYTES = 6 * 1024 * 1024;

export const GATEWAY_CAPACITY: Capacity = {
  maxBytes: LAMBDA_PAYLOAD_BYTES,
  reservedBytes: 1024,
  // The limit is on the serialized Lambda reply, where each quote and backslash of the body is escaped once more.
  measure(text) {
    return Buffer.byteLength(JSON.stringify(text)) - 2;
  },
};

/** Serves payload 2.0, of HTTP APIs and Function URLs. */
export function serveV2(serveHttp: ServeHttp, delivery: LambdaDelivery): Eventual<unknown> {
  const event = delivery.event as APIGatewayProxyEventV2;
  // AWS sends lower-case names here, but some emulators do not.
  const headers = event.headers?.["content-type"] ? event.headers : lowerCaseHeaders(event.headers);
  const request: HttpRequest = {
    takesBytes: true,
    method: event.requestContext.http.method,
    path: event.rawPath ?? "/",
    headers: event.cookies ? { ...headers, cookie: event.cookies.join("; ") } : headers,
    body: bodyOf(event),
    query: event.queryStringParameters ?? event.rawQueryString,
  };
  delivery.headers = request.headers;
  delivery.capacity = GATEWAY_CAPACITY;
  return after(serveHttp(request, delivery), lambdaReply);
}

export function bodyOf({ body, isBase64Encoded }: { body?: string | null; isBase64Encoded: boolean }): string | Buffer {
  return isBase64Encoded ? Buffer.from(body ?? "", "base64") : (body ?? "");
}

export function lambdaReply({ statusCode, headers, body }: HttpResponse) {
  const isBase64Encoded = typeof body !== "string";
  return { statusCode, headers, body: isBase64Encoded ? Buffer.from(body).toString("base64") : body, isBase64Encoded };
}
