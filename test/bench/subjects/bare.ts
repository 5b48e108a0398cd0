import * as z from "zod";

const params = z.object({ a: z.number(), b: z.number() });

function answer(request) {
  const { a, b } = params.parse(request.params);
  return { jsonrpc: "2.0", id: request.id, result: a * b };
}

export async function handler(event) {
  const message = JSON.parse(event.body);
  const body = JSON.stringify(Array.isArray(message) ? message.map(answer) : answer(message));
  return { statusCode: 200, headers: { "content-type": "application/json" }, body };
}
