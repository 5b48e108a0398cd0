import { tryJson } from "../../protocol/messages.js";
import { type Answer, compactRequest } from "./endpoint.js";
import { memberText } from "./json-text.js";

/** API Gateway closes a socket that has been idle for ten minutes. */
const KEEP_ALIVE_MS = 4 * 60_000;
const PING = '{"jsonrpc":"2.0","method":"rpc.ping"}';

export interface Subscriber {
  onReply(answer: Answer): void;
  /** Gets the event's JSON text. */
  onEvent(event: string): void;
  /** Runs once, last. There is no `problem` if the subscription was refused or stopped. */
  onEnd(problem?: string): void;
}

/** Subscribes over a socket that serves nothing else, so an event that overtakes the reply is not lost. */
export function subscribe(socket: WebSocket, request: string, subscriber: Subscriber): () => void {
  const startedAt = performance.now();
  const keepAlive = setInterval(() => socket.readyState === WebSocket.OPEN && socket.send(PING), KEEP_ALIVE_MS);
  let hasOpened = false;

  function end(problem?: string): void {
    clearInterval(keepAlive);
    socket.onmessage = null;
    socket.onclose = null;
    socket.close(1000);
    subscriber.onEnd(problem);
  }

  socket.onopen = () => {
    hasOpened = true;
    socket.send(compactRequest(request));
  };
  socket.onmessage = ({ data }) => {
    const text = String(data);
    const message: { method?: unknown; result?: unknown } = Object(tryJson(text));
    if (message.method === "rpc.subscription") {
      subscriber.onEvent(memberText(memberText(text, "params") ?? "", "result") ?? text);
    } else if (message.method === undefined) {
      subscriber.onReply({ via: "WebSocket", text, durationMs: performance.now() - startedAt });
      if (![message].flat().some((reply) => reply?.result !== undefined)) end();
    }
  };
  socket.onclose = ({ code }) =>
    end(
      hasOpened
        ? `The connection closed with code ${code}. Subscribe again; events sent in between are missed.`
        : `Could not connect to ${socket.url}. Browsers do not say why: check the token and the allowed origins.`,
    );
  return () => end();
}
