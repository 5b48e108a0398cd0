import { JSONRPCServer } from "json-rpc-2.0";
import * as z from "zod";

const params = z.object({ a: z.number(), b: z.number() });

const server = new JSONRPCServer();
server.addMethod("multiply", (sent) => {
  const { a, b } = params.parse(sent);
  return a * b;
});

export async function handler(event) {
  const body = JSON.stringify(await server.receiveJSON(event.body));
  return { statusCode: 200, headers: { "content-type": "application/json" }, body };
}
