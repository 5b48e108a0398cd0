import type {
  ALBEvent,
  ALBResult,
  APIGatewayProxyEvent,
  APIGatewayProxyEventV2,
  APIGatewayProxyResult,
} from "aws-lambda";
import { type HttpOptions, httpServer } from "../http/serve.js";
import { type Eventual, isPending } from "../protocol/eventual.js";
import { isJsonObject } from "../protocol/messages.js";
import type { Server } from "../server/server.js";
import { LambdaDelivery, type Runtime } from "./delivery.js";
import { flush } from "./flush.js";
import { serveV2 } from "./front-door.js";
import { serveInvoke } from "./invoke.js";
import { serveV1 } from "./payload-v1.js";
import type { Plugin } from "./plugin.js";

export interface HandlerOptions extends HttpOptions {
  /** How long before Lambda's timeout unfinished calls are given up. Default 500, and at most half the time left. */
  readonly marginMs?: number;
  /** Serves a WebSocket API's events, and carries what handlers publish. */
  readonly webSockets?: Plugin<"webSockets"> | undefined;
  /** Queues the jobs that calls start, and in the worker function runs them and the schedules. */
  readonly jobs?: Plugin<"jobs"> | undefined;
}

export interface Handler {
  (event: APIGatewayProxyEventV2 | APIGatewayProxyEvent, context?: Runtime): Promise<APIGatewayProxyResult>;
  (event: ALBEvent, context?: Runtime): Promise<ALBResult>;
  (event: unknown, context?: Runtime): Promise<unknown>;
}

/**
 * A Lambda handler for HTTP APIs, REST APIs, Function URLs, load balancers, WebSocket APIs and direct invokes.
 * It rejects an event of any other kind. Throws if the construct has `auth: "keys"` and the server no access control.
 */
export function createHandler(server: Server, options: HandlerOptions = {}): Handler {
  const { service } = server;
  const { marginMs = 500 } = options;
  if (!(marginMs >= 0)) throw new RangeError(`marginMs must be zero or more, not ${marginMs}.`);
  if (process.env.SWITCHBOARD_ACCESS === "required" && !service.isGuarded) {
    throw new Error(
      'With auth: "keys" the gateway admits everyone, and this server has no access control. Put ' +
        'accessControl({ keys: apiKeys() }) in its middleware, or set `access: "custom"` if your own checks keys.',
    );
  }
  const serveHttp = httpServer(service, options);
  const sockets = options.webSockets?.attach(service);
  const jobs = options.jobs?.attach(service);
  let coldStart = true;

  function serve(event: unknown, delivery: LambdaDelivery): Eventual<unknown> {
    // A message may have any extra members, and must not pose as a gateway's event.
    if (isJsonObject(event) && !("jsonrpc" in event)) {
      const { version, requestContext, httpMethod } = event as Partial<APIGatewayProxyEventV2 & APIGatewayProxyEvent>;
      if (version === "2.0" && requestContext?.http?.method) return serveV2(serveHttp, delivery);
      if (typeof httpMethod === "string") return serveV1(serveHttp, delivery);
      const served = sockets?.serve(event, delivery) ?? jobs?.serve(event, delivery);
      if (served) return served;
    }
    return serveInvoke(service, delivery);
  }

  async function handler(event: unknown, context?: Runtime) {
    const delivery = new LambdaDelivery(event, context, coldStart, marginMs);
    delivery.publish = sockets?.publish;
    delivery.jobs = jobs?.runner;
    coldStart = false;
    const reply = serve(event, delivery);
    // Reporting a failure is never synchronous, so nothing of ours can have been logged.
    if (!isPending(reply) && service.observers.length === 0) return reply;
    try {
      return await reply;
    } finally {
      for (const stream of [process.stdout, process.stderr]) {
        if (stream.writableLength) await flush(stream, delivery.remainingMs());
      }
    }
  }
  return handler as Handler;
}
