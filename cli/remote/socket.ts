import { on, once } from "node:events";
import { WebSocket } from "ws";
import type { Endpoint } from "./endpoint.js";
import { networkFailure, TransportError, timedOut, unexpectedAnswer } from "./failure.js";
import { MAX_REPLY_BYTES, readAnswer } from "./http.js";

export interface Socket {
  /** What arrives, until either side closes. */
  readonly messages: AsyncIterable<string>;
  /** Gives true when the message is on its way; false if the socket is closed, which ends `messages` too. */
  send(text: string): Promise<boolean>;
  close(): void;
  /** How the socket closed, once `messages` has ended. */
  closure(): { isNormal: boolean; error: TransportError };
}

/** API Gateway takes a message of up to 128 KB, but only in frames of this size. */
const FRAME_BYTES = 32_000;
const CLOSE_GRACE_MS = 1000;
const NORMAL_CLOSURES = [1000, 1005];
const CLOSE_MEANINGS = new Map([
  [1001, "idle, or open for too long"],
  [1006, "cut without a goodbye"],
  [1008, "against its policy, or sent too fast"],
  [1009, "message too big"],
]);

/** Connects, or throws a TransportError; for a refused handshake that has the status and the body. */
export async function openSocket(endpoint: Endpoint, signal: AbortSignal): Promise<Socket> {
  const headers = await endpoint.headers("GET");
  const socket = new WebSocket(endpoint.url, { headers, ca: endpoint.ca, maxPayload: MAX_REPLY_BYTES });
  // A server may speak first, before the caller has begun to listen.
  const events = on(socket, "message", { close: ["close"], highWaterMark: 100 });
  let closed = { code: 1006, reason: "" };
  socket.on("close", (code, reason) => {
    closed = { code, reason: `${reason}` };
  });
  // Errors surface in the handshake or in `messages`; this is for those that come after both.
  socket.on("error", () => {});

  const refusal = once(socket, "unexpected-response").then(async ([, response]) => {
    throw unexpectedAnswer(endpoint, await readAnswer(endpoint, response), "a WebSocket");
  });
  try {
    await Promise.race([once(socket, "open", { signal }), refusal]);
  } catch (error) {
    socket.terminate();
    throw signal.aborted ? timedOut(endpoint) : networkFailure(endpoint, error);
  }

  async function* messages(): AsyncGenerator<string> {
    try {
      for await (const [data] of events) yield `${data}`;
    } catch (error) {
      throw networkFailure(endpoint, error);
    }
  }

  return {
    messages: messages(),
    send: (text) => sendInFrames(socket, Buffer.from(text)),
    close() {
      socket.close(1000);
      setTimeout(() => socket.terminate(), CLOSE_GRACE_MS).unref();
    },
    closure() {
      const reason = closed.reason || CLOSE_MEANINGS.get(closed.code);
      const problem = `closed the connection with code ${closed.code}${reason ? ` (${reason})` : ""}.`;
      return { isNormal: NORMAL_CLOSURES.includes(closed.code), error: new TransportError(endpoint, problem) };
    },
  };
}

function sendInFrames(socket: WebSocket, bytes: Buffer): Promise<boolean> {
  return new Promise((resolve) => {
    for (let at = 0; at < bytes.length; at += FRAME_BYTES) {
      const fin = at + FRAME_BYTES >= bytes.length;
      socket.send(bytes.subarray(at, at + FRAME_BYTES), { binary: false, fin }, (error) => fin && resolve(!error));
    }
  });
}
