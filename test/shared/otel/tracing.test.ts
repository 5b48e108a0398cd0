import { setImmediate as nextTurn } from "node:timers/promises";
import { SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { BatchSpanProcessor, InMemorySpanExporter, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { createServer, method, RpcError } from "switchboard-rpc";
import { job, runJobs } from "switchboard-rpc/jobs";
import { createHandler } from "switchboard-rpc/lambda";
import { tracing } from "switchboard-rpc/otel";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { frontDoors } from "../../support/events.js";
import { call, gate, request } from "../../support/rpc.js";

const [TRACE, PARENT] = ["4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"];
const traceparent = `00-${TRACE}-${PARENT}-01`;

/** Exports only when flushed, and takes a turn over it, as one that uses the network would. */
function sdk() {
  const memory = new InMemorySpanExporter();
  const exporter = { export: (spans, done) => nextTurn().then(() => memory.export(spans, done)), async shutdown() {} };
  const spanProcessors = [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 3_600_000 })];
  return { provider: new NodeTracerProvider({ spanProcessors }), memory };
}
const { provider, memory } = sdk();
beforeEach(() => provider.forceFlush().then(() => memory.reset()));

const own = (name) => trace.getTracer("app").startSpan(name).end();
const methods = {
  inner: method({ handler: () => Promise.reject(RpcError.resourceNotFound()) }),
  outer: method({ handler: (_params, { call }) => nextTurn().then(() => call("inner").catch(() => own("query"))) }),
  stuck: method({ handler: () => gate().promise }),
  waits: method({ handler: (_params, { call }) => call("stuck") }),
  report: job({ handler: () => own("render") }),
};
const serverWith = (options?, limits?) =>
  createServer({ methods, middleware: [tracing(options)], limits, onError() {} });

function post(server, message, headers = {}) {
  const event = frontDoors["HTTP API 2.0"]({
    body: JSON.stringify(message),
    headers: { "content-type": "application/json", ...headers },
  });
  return createHandler(server)(event, { getRemainingTimeInMillis: () => 29_000 });
}

/** Each span's name, with its parent's. */
function family(spans = memory.getFinishedSpans()) {
  const nameOf = (id) => spans.find((span) => span.spanContext().spanId === id)?.name ?? id;
  return Object.fromEntries(spans.map(({ name, parentSpanContext }) => [name, nameOf(parentSpanContext?.spanId)]));
}

// This comes first, since a registration is for good.
test("with a provider of its own and nothing registered, it still continues a trace", async () => {
  const local = sdk();
  await post(serverWith({ provider: local.provider }), request("outer", [], 1), { traceparent });
  expect(family(local.memory.getFinishedSpans())).toEqual({ outer: PARENT, inner: "outer" });
  provider.register();
});

test("a call continues the caller's trace, holds its local calls and the handler's spans, and is out before the reply", async () => {
  await post(serverWith(), request("outer", [], 7), { Traceparent: traceparent });
  expect(family()).toEqual({ outer: PARENT, inner: "outer", query: "outer" });
  const { outer, inner } = Object.fromEntries(memory.getFinishedSpans().map((span) => [span.name, span]));
  const common = { "rpc.system.name": "jsonrpc", "jsonrpc.protocol.version": "2.0" };
  expect([outer.spanContext().traceId, outer.kind, outer.status.code]).toEqual([
    TRACE,
    SpanKind.SERVER,
    SpanStatusCode.UNSET,
  ]);
  expect(outer.attributes).toEqual({ ...common, "rpc.method": "outer", "jsonrpc.request.id": "7" });
  expect([inner.kind, inner.status.code]).toEqual([SpanKind.INTERNAL, SpanStatusCode.ERROR]);
  expect(inner.attributes).toEqual({
    ...common,
    "rpc.method": "inner",
    "rpc.response.status_code": "-32001",
    "error.type": "-32001",
  });
});

test("a request's own traceparent outranks the header, and a bad one starts a new trace", async () => {
  const other = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;
  const calls = [request("inner", [], 1, { traceparent: other }), request("rpc.ping", [], 2, { traceparent: "junk" })];
  await post(serverWith(), calls, { traceparent });
  expect(family()).toEqual({ inner: "b".repeat(16), "rpc.ping": undefined });
});

test("a span that the host has opened is the parent", async () => {
  await trace.getTracer("host").startActiveSpan("host", (span) => call(serverWith(), "inner").then(() => span.end()));
  await provider.forceFlush();
  expect(family()).toEqual({ host: undefined, inner: "host" });
});

test("a call that runs out of time is flushed too, with its unfinished local call", async () => {
  await post(serverWith({}, { time: 50 }), request("waits", [], 1));
  const spans = memory
    .getFinishedSpans()
    .map(({ name, attributes, status }) => [name, attributes["error.type"], status.code]);
  expect(spans).toEqual([
    ["waits", "-32005", SpanStatusCode.ERROR],
    ["stuck", undefined, SpanStatusCode.ERROR],
  ]);
});

test("unknown methods get a bounded number of spans, under one name", async () => {
  await post(
    serverWith(),
    Array.from({ length: 500 }, (_, id) => request(`made-up-${id}`, [], id)),
  );
  const spans = memory.getFinishedSpans();
  expect([spans.length, ...new Set(spans.map(({ name }) => name))]).toEqual([100, "jsonrpc"]);
  expect(spans[0].attributes).toMatchObject({
    "rpc.method": "_OTHER",
    "rpc.method_original": "made-up-0",
    "error.type": "-32601",
  });
});

test("a job's attempt continues the trace of the call that started it, and keeps the job's id to itself", async () => {
  const server = serverWith();
  const running = runJobs(server);
  onTestFinished(() => running.close());
  const { result } = await call(server, "report", undefined, { headers: { traceparent } });
  const spansOf = (kind) => memory.getFinishedSpans().filter((span) => span.name === "report" && span.kind === kind);
  await vi.waitUntil(() => provider.forceFlush().then(() => spansOf(SpanKind.CONSUMER).length), 20_000);
  const [[start], [attempt]] = [spansOf(SpanKind.SERVER), spansOf(SpanKind.CONSUMER)];
  expect(attempt.parentSpanContext).toMatchObject({ traceId: TRACE, spanId: start.spanContext().spanId });
  expect([family().render, JSON.stringify(attempt.attributes).includes(result.jobId)]).toEqual(["report", false]);
});

test("is refused on a method or a namespace, where its spans would never end", () => {
  const traced = method({ middleware: [tracing()], handler() {} });
  expect(() => createServer({ methods: { traced } })).toThrow("tracing() go in the server's own");
});

test.each([
  ["a batch", Array.from({ length: 600 }, (_, id) => request("quick", undefined, id))],
  ["local calls", request("many", undefined, 1)],
  ["calls with a span of their own", Array.from({ length: 600 }, (_, id) => request("query", undefined, id)), 1200],
])(
  "all the spans of %s have left before the reply, though the SDK would export 512 by itself",
  async (_, message, all = 600) => {
    let exported = 0;
    // The larger the export, the longer it takes.
    async function slowly(spans, done) {
      for (const _span of spans) await nextTurn();
      exported += spans.length;
      done({ code: 0 });
    }
    const spanProcessors = [new BatchSpanProcessor({ export: slowly, async shutdown() {} })];
    const provider = new NodeTracerProvider({ spanProcessors });
    const middleware = [tracing({ provider })];
    const query = method({ handler: () => nextTurn().then(() => provider.getTracer("app").startSpan("query").end()) });
    const many = method({
      handler: (_params, { call }) => Promise.all(Array.from({ length: 599 }, () => call("quick"))),
    });
    await post(createServer({ methods: { many, query, quick: method({ handler: () => 1 }) }, middleware }), message);
    expect(exported).toBe(all);
  },
);
