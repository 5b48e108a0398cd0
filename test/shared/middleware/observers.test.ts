import { Logger } from "@aws-lambda-powertools/logger";
import pino from "pino";
import { createServer, method, RpcError } from "switchboard-rpc";
import { channelTransport, createClient } from "switchboard-rpc/client";
import { createHandler } from "switchboard-rpc/lambda";
import { accessControl, apiKeys, logging, metrics } from "switchboard-rpc/middleware";
import { channelPair, serve } from "switchboard-rpc/node";
import { memoryStore } from "switchboard-rpc/store";
import { describe, expect, test, vi } from "vitest";
import * as z from "zod";
import { bearer, jsonLines, repeat, request, send, written } from "./setup.js";

const keys = apiKeys({ store: memoryStore() });

function service(observer) {
  const methods = {
    echo: method({ public: true, params: z.any(), handler: (params) => params }),
    refuse: method({ public: true, params: z.any(), handler: ([code]) => Promise.reject(new RpcError(code, "No")) }),
    bug: method({ public: true, handler: () => 1n }),
    admin: method({ scopes: ["admin"], handler: () => true }),
    größe: method({ public: true, handler: () => true }),
  };
  const middleware = [observer, accessControl({ keys })];
  return createServer({ methods, aliases: { say: "echo" }, middleware, onError() {} });
}

const output = (observer, message, options) => written(process.stdout, () => send(service(observer), message, options));
const lines = async (...args) => jsonLines(await output(...args));

describe("logging", () => {
  test("a line has the method, id, caller, duration, code, request id and cold start, and nothing else", async () => {
    const handler = createHandler(service(logging()));
    const invoke = (awsRequestId) => handler(request("say", { params: ["secret"], auth: "secret" }), { awsRequestId });
    const [first, second] = jsonLines(await written(process.stdout, () => invoke("r1").then(() => invoke("r2"))));
    expect(first).toEqual({
      level: "INFO",
      timestamp: expect.stringMatching(/^\d{4}-.*Z$/),
      message: "call",
      method: "echo",
      id: 1,
      caller: { kind: "anonymous", id: "" },
      transport: "invoke",
      durationMs: expect.any(Number),
      code: 0,
      requestId: "r1",
      coldStart: true,
    });
    expect(second).toMatchObject({ requestId: "r2", coldStart: false });
  });

  test("refusals, notifications and unreadable members get a line each, which names a key by its id", async () => {
    const { key, id } = await keys.create({ name: "ada" });
    const text = await output(
      logging(),
      [request("admin"), request("echo", { id: undefined }), request("bug"), 7],
      bearer(key),
    );
    expect(jsonLines(text)).toMatchObject([
      { level: "WARN", code: -32013, caller: { kind: "key", id } },
      { level: "INFO", code: 0 },
      { level: "ERROR", code: -32603 },
      { level: "WARN", code: -32600, unknownMethod: "" },
    ]);
    expect(text).not.toContain(key.slice(-48));
  });

  test("a caller's text stays short and on its line, and bad credentials stay out", async () => {
    const long = '\n{"level":"INFO"}\n'.repeat(10_000);
    const calls = [request(long, { id: long, params: [long] }), request("admin")];
    const text = await output(logging({ params: true }), calls, bearer("hunter2"));
    expect(jsonLines(text)).toMatchObject([{ code: -32601 }, { code: -32011 }]);
    expect(text.length).toBeLessThan(1200);
    expect(text).not.toContain("hunter2");
  });

  test("members that reach no method get at most 100 lines and a count", async () => {
    const junk = await lines(logging(), [...repeat(500, 0), ...repeat(500, request("echo"))]);
    expect(junk.filter(({ method }) => method === "echo")).toHaveLength(500);
    expect([junk.length, junk.at(-1).count]).toEqual([601, 400]);
    expect(await lines(logging(), repeat(5000, request("echo")))).toHaveLength(101);
  });

  test("params and results are logged when asked for, cut short if large", async () => {
    const calls = [request("echo", { params: [1] }), request("echo", { params: ["x".repeat(9000)] })];
    const [small, large, odd] = await lines(logging({ params: true, results: true }), [
      ...calls,
      request("bug", { id: undefined }),
    ]);
    expect(small).toMatchObject({ params: [1], result: [1] });
    expect([large.params.length, large.result.length, odd.result]).toEqual([4097, 4097, "(not JSON)"]);
  });

  test.each([
    ["pino", () => pino({}, process.stdout), [30, 40, 50]],
    ["Powertools", () => new Logger({ serviceName: "test" }), ["INFO", "WARN", "ERROR"]],
  ])("a %s logger gets each field at the top level", async (_name, createLogger, levels) => {
    let stdout = "";
    const stderr = await written(process.stderr, async () => {
      stdout = await output(logging({ logger: createLogger() }), [request("echo"), request("admin"), request("bug")]);
    });
    expect(jsonLines(stdout + stderr)).toMatchObject([
      { level: levels[0], message: "call", method: "echo", id: 1, code: 0, caller: { kind: "anonymous" } },
      { level: levels[1], method: "admin", code: -32011 },
      { level: levels[2], method: "bug", code: -32603 },
    ]);
  });
});

describe("metrics", () => {
  /** The values that CloudWatch would extract, by metric and dimensions. Asserts the format's rules on the way. */
  async function extract(message, options = { service: "api" }) {
    const series = {};
    for (const { _aws, ...root } of await lines(metrics(options), message)) {
      expect(_aws.Timestamp).toBeGreaterThan(1e12);
      const [{ Namespace, Dimensions, Metrics }] = _aws.CloudWatchMetrics;
      for (const names of Dimensions) {
        for (const name of names) expect(root[name]).toMatch(/^[ -~]{1,1024}$/);
        for (const { Name } of Metrics) {
          const values = [root[Name]].flat();
          expect(values.length <= 100 && values.every(Number.isFinite)).toBe(true);
          const key = [Namespace, Name, ...names.map((name) => `${name}=${root[name]}`)].join(" ");
          series[key] = [...(series[key] ?? []), ...values];
        }
      }
    }
    return series;
  }
  const sum = (values) => values.reduce((total, value) => total + value);

  test("a batch of 1,000 is counted by method and code, within the format's limits", async () => {
    const series = await extract([
      ...repeat(995, request("say")),
      ...repeat(3, request("admin")),
      ...repeat(2, request("bug")),
    ]);
    const totals = Object.fromEntries(Object.entries(series).map(([key, values]) => [key, sum(values)]));
    expect(totals).toMatchObject({
      "Switchboard Calls Service=api": 1000,
      "Switchboard Calls Service=api Method=echo": 995,
      "Switchboard Errors Service=api": 5,
      "Switchboard Errors Service=api Method=echo": 0,
      "Switchboard Errors Service=api Method=admin Code=-32011": 3,
      "Switchboard Errors Service=api Code=-32603": 2,
      "Switchboard BatchSize Service=api": 1000,
    });
    expect(series["Switchboard Duration Service=api Method=echo"]).toHaveLength(995);
  });

  test("a caller's text never appears", async () => {
    const calls = [request("mystery"), request("admin", { id: "mystery" }), request("größe")];
    expect(await output(metrics(), calls, bearer("mystery"))).not.toContain("mystery");
    expect((await extract(calls))["Switchboard Calls Service=api Method=(unknown)"]).toEqual([1]);
  });

  test("codes that a caller can choose make a bounded number of series", async () => {
    const codes = [...Array(300).keys(), -32603];
    const series = await extract(codes.map((code) => request("refuse", { params: [code] })));
    expect(series["Switchboard Errors Service=api Code=other"]).toEqual([280]);
    expect(series["Switchboard Errors Service=api Code=-32603"]).toEqual([1]);
  });

  test("the service is the function's name, and a name that CloudWatch would drop throws", async () => {
    vi.stubEnv("AWS_LAMBDA_FUNCTION_NAME", "shop");
    const series = await extract(request("echo"), { namespace: "Acme/Shop" });
    vi.unstubAllEnvs();
    expect(series["Acme/Shop Calls Service=shop"]).toEqual([1]);
    expect(() => metrics({ namespace: "AWS/Lambda" })).toThrow("namespace");
    expect(() => metrics({ service: "" })).toThrow("service");
  });
});

test.each([logging, metrics])("over a stream, $name keeps off stdout", async (observer) => {
  const [near, far] = channelPair();
  serve(service(observer()), far);
  const client = createClient({ transport: channelTransport(near) });
  expect(await written(process.stderr, () => client.call("echo"))).toContain('"echo"');
  client.close();
});
