import { randomBytes } from "node:crypto";
import { gunzipSync } from "node:zlib";
import { createServer, method } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as z from "zod";
import { frontDoors } from "../../support/events.js";
import { request } from "../../support/rpc.js";
import { expectWireReply, wireCases } from "../../support/wire-cases.js";
import { handler as wireHandler } from "../../support/wire-server.js";

const server = createServer({
  methods: {
    repeat: method({
      params: { text: z.string(), times: z.number() },
      handler: ({ text, times }) => text.repeat(times),
    }),
    about: method({
      handler: (_params, { headers, caller, invocation, transport }) => ({ headers, caller, invocation, transport }),
    }),
    hang: method({ handler: () => new Promise(() => {}) }),
  },
});
const handler = createHandler(server);
const body = (name, params?) => JSON.stringify(request(name, params, 1));
const json = { "Content-Type": "application/json" };

describe.each(Object.entries(frontDoors))("%s", (door, event) => {
  const header = (response, name) =>
    door === "ALB multi-value" ? response.multiValueHeaders[name]?.[0] : response.headers[name];

  test.each(wireCases)("$name", async (wireCase) => {
    const response = await wireHandler(event({ body: wireCase.send }));
    expect(response).toMatchObject({ statusCode: wireCase.expect ? 200 : 204, isBase64Encoded: false });
    expect(header(response, "content-type")).toBe(wireCase.expect ? "application/json" : undefined);
    expectWireReply(wireCase, response.body || undefined);
  });

  test("a handler gets lower-case headers, and the source IP whatever the caller claims", async () => {
    const headers = { ...json, Host: "api.example.com", "X-Forwarded-For": "203.0.113.9, 192.0.2.1" };
    const { result } = JSON.parse((await handler(event({ body: body("about"), headers }))).body);
    expect(result).toMatchObject({
      headers: { host: "api.example.com" },
      caller: { kind: "anonymous", id: "192.0.2.1" },
    });
  });

  test("no body is a Parse error", async () => {
    expect(JSON.parse((await handler(event())).body).error.code).toBe(-32700);
  });

  test.each(["GET", "PUT", "OPTIONS"])("%s is 405, and says what to send", async (method) => {
    const response = await handler(event({ method }));
    expect([response.statusCode, header(response, "allow")]).toEqual([405, "POST"]);
    expect(JSON.parse(response.body)).toMatchObject({
      id: null,
      error: { code: -32600, data: expect.stringContaining("POST") },
    });
  });

  test("the pages are found under a stage, unless discovery is off", async () => {
    const hidden = createHandler(createServer({ methods: {}, discovery: false }));
    for (const page of [
      { path: "/prod/docs" },
      { path: "/prod/openrpc.json" },
      { path: "/prod/", query: { smd: "" } },
    ]) {
      expect((await handler(event({ method: "GET", ...page }))).statusCode).toBe(200);
      expect((await hidden(event({ method: "GET", ...page }))).statusCode).toBe(405);
    }
  });

  test("the serialized Lambda reply stays within what the door carries", async () => {
    const max = door.startsWith("ALB") ? 1_000_000 : 6 * 1024 * 1024;
    // A quote takes four bytes once it is escaped twice, so two of these fit and three do not.
    const batch = [0, 1, 2].map((id) => request("repeat", ['"', Math.floor(max / 10)], id));
    const response = await handler(event({ body: JSON.stringify([...batch, request("repeat", ["a", 1], 3)]) }));
    expect(Buffer.byteLength(JSON.stringify(response))).toBeLessThanOrEqual(max);
    expect(JSON.parse(response.body).map(({ error }) => error?.data)).toEqual([
      undefined,
      undefined,
      { limit: "responseBytes", max, executed: true },
      undefined,
    ]);
  });

  test("a large reply is gzipped where the door is sure to decode it", async () => {
    const response = await handler(
      event({ body: body("repeat", ["é", 5000]), headers: { ...json, "Accept-Encoding": "br, GZIP" } }),
    );
    const isZipped = door !== "REST API";
    expect([response.isBase64Encoded, header(response, "content-encoding")]).toEqual([
      isZipped,
      isZipped ? "gzip" : undefined,
    ]);
    expect(JSON.parse(isZipped ? gunzipSync(Buffer.from(response.body, "base64")) : response.body).result).toBe(
      "é".repeat(5000),
    );
  });

  test("CORS answers preflights and errors for the listed origins only", async () => {
    const withCors = createHandler(server, { cors: { origins: ["https://App.example.com/"], credentials: true } });
    const from = (origin, method) =>
      withCors(event({ method, headers: { Origin: origin, "Access-Control-Request-Headers": "x-token" } }));
    const preflight = await from("https://app.example.com", "OPTIONS");
    expect([preflight.statusCode, header(preflight, "access-control-allow-headers")]).toEqual([204, "x-token"]);
    expect(header(await from("https://app.example.com", "POST"), "access-control-allow-origin")).toBe(
      "https://app.example.com",
    );
    expect(header(await from("https://evil.example.com", "POST"), "access-control-allow-origin")).toBeUndefined();
  });
});

const v2 = frontDoors["HTTP API 2.0"];

test.each([
  ["it is small", "gzip", ["a", 10]],
  ["gzip is not offered", "br", ["a", 5000]],
  ["gzip is declined", "*, gzip; q=0.0", ["a", 5000]],
  ["it would not shrink", "gzip", [randomBytes(5000).toString("base64"), 1]],
])("a reply is not gzipped when %s", async (_name, accepted, params) => {
  const response = await handler(
    v2({ body: body("repeat", params), headers: { ...json, "Accept-Encoding": accepted } }),
  );
  expect(JSON.parse(response.body).result).toBe(params[0].repeat(params[1]));
});

test("when not even an error for each id fits, there is one error", async () => {
  const batch = Array.from({ length: 9000 }, (_, id) => request("about", [], id));
  const response = await handler(frontDoors.ALB({ body: JSON.stringify(batch) }));
  expect(JSON.parse(response.body)).toMatchObject({ id: null, error: { code: -32005, data: { executed: false } } });
});

const arn = "arn:aws:iam::123456789012:user/ada";
test.each([
  ["HTTP API 2.0", { authorizer: { iam: { userArn: arn } } }, { kind: "iam", id: arn, scopes: [] }],
  ["REST API", { identity: { userArn: arn } }, { kind: "iam", id: arn }],
  [
    "HTTP API 2.0",
    { authorizer: { jwt: { claims: { sub: "ada", scope: "a b", exp: "2000" }, scopes: null } } },
    { kind: "jwt", id: "ada", scopes: ["a", "b"], expiresAt: 2_000_000 },
  ],
  ["HTTP API 2.0", { authorizer: { jwt: { claims: { sub: "ada", scp: "[a b]" } } } }, { scopes: ["a", "b"] }],
  ["HTTP API 1.0", { authorizer: { claims: { sub: "ada" }, scopes: ["a"] } }, { kind: "jwt", scopes: ["a"] }],
  ["REST API", { authorizer: { claims: { client_id: "app", scp: ["a"] } } }, { kind: "jwt", id: "app", scopes: ["a"] }],
])("the caller that %s vouches for is read: %#", async (door, context, caller) => {
  const response = await handler(frontDoors[door]({ body: body("about"), context }));
  expect(JSON.parse(response.body).result.caller).toMatchObject(caller);
});

test("payload 2.0's cookies come back as a header", async () => {
  const response = await handler({ ...v2({ body: body("about") }), cookies: ["a=1", "b=2"] });
  expect(JSON.parse(response.body).result.headers.cookie).toBe("a=1; b=2");
});

test("calls end a margin before Lambda's timeout", async () => {
  const response = await createHandler(server, { marginMs: 30 })(v2({ body: body("hang") }), {
    getRemainingTimeInMillis: () => 80,
  });
  expect(JSON.parse(response.body).error.data).toEqual({ limit: "time", max: 50, executed: true });
});

test("only the first invocation is a cold start", async () => {
  const fresh = createHandler(server);
  const invocation = async (awsRequestId) => (await fresh(request("about", [], 1), { awsRequestId })).result.invocation;
  expect([await invocation("a"), await invocation("b")]).toEqual([
    { requestId: "a", coldStart: true },
    { requestId: "b", coldStart: false },
  ]);
});

describe("a direct invoke", () => {
  // The runtime has parsed the payload before the handler sees it.
  const parsed = wireCases.filter(({ name }) => !/broken JSON|above 2\^53|null body/.test(name));
  test.each(parsed)("$name", async (wireCase) => {
    const reply = await wireHandler(JSON.parse(wireCase.send));
    expectWireReply(wireCase, reply === null ? undefined : JSON.stringify(reply));
  });

  test("refuses only the call that nests too deep to stringify", async () => {
    const deep = JSON.parse("[".repeat(100_000) + "]".repeat(100_000));
    const replies = await handler([request("about", deep, 1), request("repeat", ["a", 2], 2)]);
    expect(replies).toMatchObject([{ error: { data: { limit: "depth" } } }, { result: "aa" }]);
  });

  test("takes no caller from the message's own members", async () => {
    const { result } = await handler(request("about", [], 1, { requestContext: { identity: { userArn: arn } } }));
    expect(result).toMatchObject({ transport: "invoke", caller: { kind: "anonymous" } });
  });
});

test.each([[{ Records: [] }], [{}], [null], ["text"], [{ version: "2.0" }]])(
  "%j is an unknown event",
  async (event) => {
    await expect(handler(event)).rejects.toThrow(/^Unknown event/);
  },
);

test("a WebSocket event without the option says what to add", async () => {
  await expect(handler({ requestContext: { eventType: "CONNECT" } })).rejects.toThrow("webSockets");
});

test("a batch of synchronous calls stops at Lambda's deadline", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const busy = method({ handler: () => Boolean(vi.setSystemTime(Date.now() + 1000)) });
  const timeout = Date.now() + 3400;
  const replies = await createHandler(createServer({ methods: { busy } }))(
    [1, 2, 3, 4, 5].map((id) => request("busy", [], id)),
    { getRemainingTimeInMillis: () => timeout - Date.now() },
  );
  expect(replies.map(({ result, error }) => result ?? error.data.limit)).toEqual([true, true, true, "time", "time"]);
});

test.each([
  ...Object.entries(frontDoors).map(([door, event]) => [door, event({ body: body("start") })]),
  ["another JSON type", frontDoors.ALB({ body: body("start"), headers: { "content-type": "application/json-rpc" } })],
  ["a direct invoke", request("start", undefined, 1)],
])("the first call by %s starts at once, as a test with fake timers needs", async (_, event) => {
  vi.resetModules();
  const lambda = await import("switchboard-rpc/lambda");
  const start = vi.fn();
  const reply = lambda.createHandler(createServer({ methods: { start: method({ handler: start }) } }))(event);
  expect(start).toHaveBeenCalledOnce();
  await reply;
});
