import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

/** Serves a Lambda handler on loopback, in this process, as a Function URL would. */
export async function serve(handler) {
  const http = createServer(async (request, response) => {
    const url = new URL(request.url, "http://127.0.0.1");
    const event = {
      version: "2.0",
      rawPath: url.pathname,
      rawQueryString: url.search.slice(1),
      headers: request.headers,
      requestContext: { http: { method: request.method, sourceIp: "127.0.0.1" } },
      body: (await buffer(request)).toString("base64"),
      isBase64Encoded: true,
    };
    const reply = await handler(event, { awsRequestId: crypto.randomUUID(), getRemainingTimeInMillis: () => 29_000 });
    response.writeHead(reply.statusCode, reply.headers);
    response.end(Buffer.from(reply.body, reply.isBase64Encoded ? "base64" : "utf8"));
  });
  await new Promise((resolve) => http.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${http.address().port}/`,
    stop() {
      http.closeAllConnections();
      return new Promise((resolve) => http.close(resolve));
    },
  };
}
