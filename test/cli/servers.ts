import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { WebSocketServer } from "ws";

export const resultText = (json, id = "1") => `{"jsonrpc":"2.0","id":${id},"result":${json}}`;

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

/** Somebody else's HTTP server. `answer` is a body, or a function of the response and the request. */
export async function httpServer(answer = resultText("true"), tls = undefined) {
  const requests = [];
  const server = tls ? https.createServer(tls) : http.createServer();
  server.on("request", async (incoming, response) => {
    const request = {
      method: incoming.method,
      url: incoming.url,
      headers: incoming.headers,
      body: await text(incoming),
    };
    requests.push(request);
    if (typeof answer === "function") answer(response, request);
    else response.end(answer);
  });
  return { url: `${tls ? "https" : "http"}://${await listen(server)}`, requests };
}

/** Somebody else's WebSocket server. */
export async function socketServer(onMessage, { tls, onConnect } = {}) {
  const [requests, messages] = [[], []];
  const server = tls ? https.createServer(tls) : http.createServer();
  const sockets = new WebSocketServer({ server });
  sockets.on("connection", (socket, { method, url, headers }) => {
    requests.push({ method, url, headers, body: "" });
    onTestFinished(() => socket.terminate());
    socket.on("message", (data) => {
      messages.push(`${data}`);
      onMessage(socket, `${data}`);
    });
    onConnect?.(socket);
  });
  return { url: `${tls ? "wss" : "ws"}://${await listen(server)}`, requests, messages };
}
