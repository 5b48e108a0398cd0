import jayson from "jayson";
import * as z from "zod";

const params = z.object({ a: z.number(), b: z.number() });

const server = new jayson.Server({
  multiply(sent, done) {
    const { a, b } = params.parse(sent);
    done(null, a * b);
  },
});

export function handler(event) {
  return new Promise((resolve) => {
    server.call(JSON.parse(event.body), (error, reply) => {
      resolve({
        statusCode: 200,
        headers: { "content-type": "application/json" },
        body: JSON.stringify(error ?? reply),
      });
    });
  });
}
