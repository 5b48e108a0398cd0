import type { APIGatewayProxyWebsocketEventV2 } from "aws-lambda";
import type { LambdaDelivery } from "../lambda/delivery.js";
import { type Authenticator, lowerCaseHeaders } from "../methods/caller.js";
import { ErrorCode, RpcError } from "../protocol/errors.js";
import { dispatch } from "../server/dispatch.js";
import { refuse } from "../server/refuse.js";
import type { Service } from "../server/service.js";
import { offeredProtocols } from "./admission.js";
import { SOCKET_CAPACITY } from "./gateway.js";
import type { Parts } from "./parts.js";
import type { Peer } from "./records.js";
import { SocketConnection } from "./socket-connection.js";

type Headers = Parameters<typeof lowerCaseHeaders>[0];
type SocketEvent = APIGatewayProxyWebsocketEventV2 & { headers?: Headers; multiValueHeaders?: Headers };

const SUBPROTOCOL = "jsonrpc";
const DONE = { statusCode: 200 };

/** Serves `$connect`, `$disconnect` and messages. */
export async function serveEvent(parts: Parts, service: Service, delivery: LambdaDelivery): Promise<object> {
  const event = delivery.event as SocketEvent;
  const { eventType, connectionId } = event.requestContext;
  delivery.transport = "websocket";
  delivery.capacity = SOCKET_CAPACITY;
  if (eventType === "CONNECT") return connect(parts, service, event, delivery);
  if (eventType === "DISCONNECT") await parts.records.close(connectionId);
  else await message(parts, service, event, delivery);
  return DONE;
}

async function connect({ admission, records }: Parts, service: Service, event: SocketEvent, delivery: LambdaDelivery) {
  const headers = { ...lowerCaseHeaders(event.headers), ...lowerCaseHeaders(event.multiValueHeaders) };
  const { connectionId, domainName } = event.requestContext;
  try {
    const caller = await admission.admit(
      { caller: delivery.caller, headers, event, transport: "websocket" },
      domainName,
    );
    await records.open(
      connectionId,
      caller,
      (caller.kind !== "anonymous" && admission.access?.canWithdraw) || undefined,
    );
  } catch (error) {
    if (error instanceof RpcError && error.code === ErrorCode.Unauthorized) return { statusCode: 401 };
    if (error instanceof RpcError && error.code === ErrorCode.Forbidden) return { statusCode: 403 };
    if (!(error instanceof RpcError && error.code === ErrorCode.ResourceUnavailable)) throw error;
    // Its reply has nowhere to go, but this takes the cause to `onError`.
    await refuse(service, error, delivery);
    return { statusCode: 503 };
  }
  // A browser drops the socket unless one of its offers is echoed.
  const isOffered = offeredProtocols(headers).includes(SUBPROTOCOL);
  return isOffered ? { ...DONE, headers: { "Sec-WebSocket-Protocol": SUBPROTOCOL } } : DONE;
}

// The reply is posted and not returned, since a route response might send an empty frame for a notification.
async function message(parts: Parts, service: Service, event: SocketEvent, delivery: LambdaDelivery): Promise<void> {
  const { connectionId, requestTimeEpoch } = event.requestContext;
  const text = event.isBase64Encoded ? Buffer.from(event.body ?? "", "base64").toString() : (event.body ?? "");
  const standing = await currentPeer(parts, connectionId);

  if (standing instanceof RpcError) {
    const refusal = await refuse(service, standing, delivery, text);
    if (refusal !== undefined) await parts.gateway.reply(connectionId, refusal, delivery.remainingMs());
    if (standing.code === ErrorCode.Unauthorized) await parts.gateway.close(connectionId);
    return;
  }
  const canCancel = service.registry.entries.some(({ definition }) => definition.cancellable);
  delivery.admitted = { caller: standing.caller, by: standsFor(parts.admission.access, service) };
  delivery.connection = new SocketConnection(parts, standing, requestTimeEpoch, canCancel);
  const reply = await dispatch(service, text, delivery);
  if (reply !== undefined) await parts.gateway.reply(connectionId, reply, delivery.remainingMs());
}

/** An authenticator that is no access control is the application's way in to the server's, if there is just one. */
function standsFor(access: Authenticator | undefined, { registry }: Service): Authenticator | undefined {
  const [only, another] = new Set(registry.entries.flatMap((entry) => entry.access?.authenticator ?? []));
  return access && !("gate" in access) && !another ? (only ?? access) : access;
}

/** The connection's record if its credential still holds, or else the error to answer with. */
async function currentPeer({ admission, records }: Parts, connectionId: string): Promise<Peer | RpcError> {
  try {
    const peer = await records.peer(connectionId);
    if (peer && (await admission.isCurrent(peer))) return peer;
    return RpcError.unauthorized("This connection's credential has expired or was revoked. Connect again.");
  } catch (cause) {
    return RpcError.resourceUnavailable("The connection could not be checked. Try again.", { cause });
  }
}
