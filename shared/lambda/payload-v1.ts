import type { ALBEvent, APIGatewayProxyEvent } from "aws-lambda";
import type { HttpRequest, HttpResponse } from "../http/messages.js";
import type { ServeHttp } from "../http/serve.js";
import { lowerCaseHeaders } from "../methods/caller.js";
import { after, type Eventual } from "../protocol/eventual.js";
import type { Capacity } from "../server/delivery.js";
import type { LambdaDelivery } from "./delivery.js";
import { bodyOf, GATEWAY_CAPACITY, lambdaReply } from "./front-door.js";

// ALB's limit is documented as 1 MB; the decimal reading is the safe one.
const ALB_CAPACITY: Capacity = { ...GATEWAY_CAPACITY, maxBytes: 1_000_000 };

/** Serves HTTP API payload 1.0, REST APIs and load balancers. */
export function serveV1(serveHttp: ServeHttp, delivery: LambdaDelivery): Eventual<unknown> {
  const event = delivery.event as APIGatewayProxyEvent | ALBEvent;
  const isBalancer = event.requestContext && "elb" in event.requestContext;
  const isRest = !isBalancer && !("version" in event);
  const request: HttpRequest = {
    // A REST API inflates requests, decodes base64 only for its configured binary types, and can compress replies itself.
    mayBeInflated: isRest,
    takesBytes: !isRest,
    method: event.httpMethod,
    path: event.path ?? "/",
    headers: { ...lowerCaseHeaders(event.headers), ...lowerCaseHeaders(event.multiValueHeaders) },
    body: bodyOf(event),
    query: event.multiValueQueryStringParameters ?? event.queryStringParameters,
  };
  delivery.headers = request.headers;
  delivery.capacity = isBalancer ? ALB_CAPACITY : GATEWAY_CAPACITY;
  return after(serveHttp(request, delivery), isBalancer && event.multiValueHeaders ? multiValueReply : lambdaReply);
}

function multiValueReply(response: HttpResponse): object {
  const { headers, ...rest } = lambdaReply(response);
  const multiValueHeaders = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value]]));
  return { ...rest, multiValueHeaders };
}
