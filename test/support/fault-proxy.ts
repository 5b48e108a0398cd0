import { once } from "node:events";
import { Agent, createServer, request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";

const REFUSALS = {
  throttle: [400, "ProvisionedThroughputExceededException"],
  error: [500, "InternalServerError"],
  denied: [400, "AccessDeniedException"],
};
const FAULTS = ["throttle", "error", "denied", "hang", "drop", "partial"];

/** Numbers in [0, 1) that depend only on the seed. */
export function seededRandom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x9e3779b9) >>> 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    return (Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32;
  };
}

/**
 * Stands in front of a loopback DynamoDB, counts requests and injects faults:
 * - `throttle`, `error` (500), `denied`: refused, and not applied
 * - `hang`: not applied, and never answered
 * - `drop`: applied, and then the connection is cut
 * - `partial`: a BatchGetItem leaves some keys unprocessed
 *
 * The seed fixes the series of faults. Which of several concurrent requests meets each depends on their arrival.
 */
export async function startFaultProxy(target, { seed = 1 } = {}) {
  const random = seededRandom(seed);
  const agent = new Agent({ keepAlive: true });
  let injected = [];

  function choose(request) {
    const possible = (fault) => fault !== "partial" || request.operation === "BatchGetItem";
    const index = injected.findIndex((one) => possible(one.fault) && matches(request, one));
    if (index >= 0) return injected.splice(index, 1)[0];
    if (proxy.faults.only?.(request) === false) return {};
    return { fault: FAULTS.find((fault) => proxy.faults[fault] && possible(fault) && random() < proxy.faults[fault]) };
  }

  async function forward(incoming, input) {
    const body = JSON.stringify(input);
    const headers = { ...incoming.headers, host: new URL(target).host, "content-length": Buffer.byteLength(body) };
    const [reply] = await once(httpRequest(target, { method: "POST", headers, agent }).end(body), "response");
    return { status: reply.statusCode, output: JSON.parse(await buffer(reply)) };
  }

  /** Takes keys out of a BatchGetItem. Like DynamoDB, it always leaves one to be processed. */
  function withhold(input) {
    const kept = {};
    const withheld = {};
    for (const [table, wanted] of Object.entries(input.RequestItems)) {
      const cut = 1 + Math.floor(random() * (wanted.Keys.length - 1));
      kept[table] = { ...wanted, Keys: wanted.Keys.slice(0, cut) };
      if (cut < wanted.Keys.length) withheld[table] = { ...wanted, Keys: wanted.Keys.slice(cut) };
    }
    return [{ ...input, RequestItems: kept }, withheld];
  }

  async function handle(incoming, outgoing) {
    const input = JSON.parse(await buffer(incoming));
    const operation = incoming.headers["x-amz-target"].split(".")[1];
    const table = input.TableName ?? Object.keys(input.RequestItems ?? {})[0];
    const request = { operation, table, input, itemsRead: 0 };
    const { fault, before } = choose(request);
    proxy.requests.push(Object.assign(request, { fault }));

    if (fault === "hang") return before?.();
    if (fault in REFUSALS) {
      const [status, type] = REFUSALS[fault];
      await before?.();
      return respond(outgoing, status, { __type: `com.amazonaws.dynamodb.v20120810#${type}`, message: "Injected" });
    }
    const [sent, withheld] = fault === "partial" ? withhold(input) : [input, {}];
    const { status, output } = await forward(incoming, sent);
    request.itemsRead = output.ScannedCount ?? (output.Item ? 1 : Object.values(output.Responses ?? {}).flat().length);
    for (const [name, wanted] of status === 200 ? Object.entries(withheld) : []) {
      const Keys = [...wanted.Keys, ...(output.UnprocessedKeys?.[name]?.Keys ?? [])];
      output.UnprocessedKeys = { ...output.UnprocessedKeys, [name]: { ...wanted, Keys } };
    }
    await before?.();
    if (fault === "drop") outgoing.destroy();
    else respond(outgoing, status, output);
  }

  const server = createServer((incoming, outgoing) => handle(incoming, outgoing).catch(() => outgoing.destroy()));
  // An idle connection that the server closes could fail a request, and spoil a count.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");

  const proxy = {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    /** The chance of each fault, and optionally `only(request)` to spare some requests. */
    faults: {},
    /** `{ operation, table, input, fault, itemsRead }`, in order of arrival. */
    requests: [],
    /**
     * One fault for the next request that matches `{ operation, table, only(request) }`. `before()` is awaited just
     * before the client hears of it; with the fault `"none"`, that holds back an ordinary reply.
     */
    inject(fault, options = {}) {
      injected.push({ ...options, fault });
    },
    count: (filter = {}) => proxy.requests.filter((request) => matches(request, filter)).length,
    /** Items that DynamoDB read, before any filter expression. */
    itemsRead: (filter = {}) =>
      proxy.requests.reduce((total, request) => total + (matches(request, filter) ? request.itemsRead : 0), 0),
    /** Forgets the requests and turns every fault off. */
    reset() {
      proxy.faults = {};
      proxy.requests = [];
      injected = [];
    },
    async stop() {
      server.close();
      server.closeAllConnections();
      agent.destroy();
      await once(server, "close");
    },
  };
  return proxy;
}

function matches(request, { operation = request.operation, table = request.table, only = () => true }) {
  return request.operation === operation && request.table === table && only(request);
}

function respond(outgoing, status, output) {
  outgoing.writeHead(status, { "content-type": "application/x-amz-json-1.0" }).end(JSON.stringify(output));
}
