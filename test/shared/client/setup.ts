import { createServer as createHttpServer } from "node:http";
import { text } from "node:stream/consumers";
import { createServer, method, RpcError, subscription } from "switchboard-rpc";
import { onTestFinished } from "vitest";
import * as z from "zod";

const ticks = { name: "ticks", event: z.number() };

/** `ran` lists the params of each `note` call, and `aborted` the reasons for which `hang` calls were ended. */
export function createSubject(options = {}) {
  const ran = [];
  const aborted = [];
  const server = createServer({
    methods: {
      arith: {
        pow: method({ params: { base: z.number(), exp: z.number().default(2) }, handler: (p) => p.base ** p.exp }),
      },
      echo: method({ params: z.unknown(), handler: (params) => params }),
      note: method({ params: z.unknown(), handler: (params) => void ran.push(params) }),
      who: method({ handler: (_params, { headers, extra, caller }) => ({ headers, extra, caller }) }),
      refuse: method({
        handler() {
          throw new RpcError(409, "Conflict", { version: 2 });
        },
      }),
      traced: method({ handler: (_params, { extensions }) => Object.assign(extensions, { trace: "t" }) && 1 }),
      hang: method({
        cancellable: true,
        handler(_params, { signal }) {
          ran.push("hang");
          return new Promise(() => signal.addEventListener("abort", () => aborted.push(signal.reason.code)));
        },
      }),
      ask: method({
        params: { name: z.string() },
        async handler({ name }, { notify, callback }) {
          await notify("progress", [50]);
          return callback(name, ["sure?"]);
        },
      }),
      watch: subscription({ topic: ticks }),
      tick: method({
        params: z.array(z.number()),
        async handler(numbers, { publish }) {
          for (const number of numbers) await publish(ticks, number);
        },
      }),
    },
    ...options,
  });
  return { server, ran, aborted };
}

/**
 * An HTTP server for one test. `answer(message, index, request)` gives `{ status, headers, body }`, where a body that
 * is no string is sent as JSON. It may also never return, or give "drop" to break the connection.
 */
export async function scripted(answer) {
  const messages = [];
  const http = createHttpServer(async (request, response) => {
    const raw = await text(request);
    const index = messages.push(JSON.parse(raw)) - 1;
    const reply = await answer(messages[index], index, Object.assign(request, { raw, response }));
    if (reply === "drop") return request.socket.destroy();
    response.writeHead(reply.status ?? 200, reply.headers);
    response.end(typeof reply.body === "string" ? reply.body : JSON.stringify(reply.body));
  });
  await new Promise((resolve) => http.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    http.closeAllConnections();
    http.close();
  });
  return { url: `http://127.0.0.1:${http.address().port}/`, messages };
}

/** An answer that gives every call of the message the same members. */
export function each(message, members) {
  const reply = ({ id }) => ({ jsonrpc: "2.0", id, ...members });
  return { body: Array.isArray(message) ? message.map(reply) : reply(message) };
}

export const never = () => new Promise(() => {});

export const failure = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, got ${JSON.stringify(value)}`)),
    (error) => error,
  );

export async function take(subscription, count) {
  const events = [];
  while (events.length < count) events.push((await subscription.next()).value);
  return events;
}
