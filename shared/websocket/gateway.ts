import type { Capacity } from "../server/delivery.js";
import { abortable } from "../store/abort.js";

/** API Gateway takes messages of 128 KB, but in frames of 32 KB, and may hold a posted message to one frame. */
export const SOCKET_CAPACITY: Capacity = { maxBytes: 32 * 1024, reservedBytes: 0, measure: Buffer.byteLength };

/** For one request with its retries, and so the longest that a bad subscriber holds up a publisher. */
const TIMEOUT_MS = 2000;

/** API Gateway's connection-management API. */
export interface Gateway {
  /** False if the connection is gone. */
  post(connectionId: string, text: string): Promise<boolean>;
  close(connectionId: string): Promise<void>;
}

export async function managementApi(endpoint: string): Promise<Gateway> {
  const { ApiGatewayManagementApiClient, DeleteConnectionCommand, PostToConnectionCommand } = await import(
    "@aws-sdk/client-apigatewaymanagementapi"
  );
  const client = new ApiGatewayManagementApiClient({ endpoint });
  return {
    post: (ConnectionId, Data) =>
      unlessGone((options) => client.send(new PostToConnectionCommand({ ConnectionId, Data }), options)),
    async close(ConnectionId) {
      await unlessGone((options) => client.send(new DeleteConnectionCommand({ ConnectionId }), options));
    },
  };
}

async function unlessGone(send: (options: { abortSignal: AbortSignal }) => Promise<unknown>): Promise<boolean> {
  const abortSignal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    // The SDK does not look at the signal while it sleeps between attempts.
    await abortable(send({ abortSignal }), abortSignal);
    return true;
  } catch (error) {
    if (error instanceof Error && error.name === "GoneException") return false;
    throw error;
  }
}
