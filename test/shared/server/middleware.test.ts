import { createServer, method, namespace, RpcError, subscription } from "switchboard-rpc";
import { expect, test, vi } from "vitest";
import * as z from "zod";
import { call, gate, request, send } from "../../support/rpc.js";

const one = method({ handler: () => 1 });

test("the chain runs outermost first for each call, and passes values inward", async () => {
  const mark = (level) => (context, next) => next({ trail: [...(context.trail ?? [context.method]), level] });
  const trail = method({ middleware: [mark("method")], handler: (_params, context) => context.trail });
  const server = createServer({
    methods: {
      a: namespace({ middleware: [mark("outer")] }, { b: namespace({ middleware: [mark("inner")] }, { trail }) }),
      trail,
    },
    aliases: { t: "a.b.trail" },
    middleware: [mark("server")],
  });
  expect((await send(server, [request("t", [], 1), request("trail", [], 2)])).map(({ result }) => result)).toEqual([
    ["a.b.trail", "server", "outer", "inner", "method"],
    ["trail", "server", "method"],
  ]);
});

test.each([
  ["replaces the result", async (_context, next) => (await next()) + 1, { result: 2 }],
  ["answers by itself", () => "cached", { result: "cached" }],
  ["returns nothing", async (_context, next) => void (await next()), { result: 1 }],
  ["drops the promise", (_context, next) => void next(), { result: 1 }],
  ["refuses", () => Promise.reject(RpcError.forbidden()), { error: { code: -32013 } }],
])("middleware that %s", async (_name, middleware, expected) => {
  expect(await call(createServer({ methods: { one }, middleware: [middleware] }), "one")).toMatchObject(expected);
});

test.each([
  ["forgets next", () => {}, "neither called next()"],
  ["forgets next, asynchronously", async () => {}, "neither called next()"],
  ...["id", "method", "params", "signal"].map((name) => [
    `adds ${name}`,
    (_context, next) => next({ [name]: 1 }),
    name,
  ]),
])("middleware that %s is an internal error", async (_name, middleware, cause) => {
  const onError = vi.fn();
  const server = createServer({ methods: { one }, middleware: [middleware], onError });
  expect((await call(server, "one")).error.code).toBe(-32603);
  expect(onError.mock.calls[0][0].message).toContain(cause);
});

test("a handler does not start once middleware has answered that it did not run", async () => {
  const [slow, handler] = [gate(), vi.fn()];
  const refusal = RpcError.limitExceeded({ limit: "queue", max: 1, executed: false });
  const middleware = [
    (_context, next) => Promise.race([next(), Promise.reject(refusal)]),
    (_context, next) => slow.promise.then(next),
  ];
  const server = createServer({ methods: { spy: method({ handler }) }, middleware });
  expect((await call(server, "spy")).error.data.executed).toBe(false);
  slow.open();
  await new Promise(setImmediate);
  expect(handler).not.toHaveBeenCalled();
});

test("methods keep their namespace's guards when it is spread, picked from or wrapped", async () => {
  const policy = method({ handler: (_params, { policy }) => [policy.public, ...policy.scopes] });
  const admin = namespace({ scopes: ["admin"] }, { wipe: policy, deep: { wipe: policy } });
  const open = namespace({ public: true }, { hello: policy });
  const methods = {
    ...admin,
    ...open,
    plain: policy,
    picked: admin.deep.wipe,
    more: namespace({ scopes: ["root"] }, admin),
  };
  const names = ["wipe", "hello", "plain", "picked", "more.wipe"];
  const replies = await send(
    createServer({ methods }),
    names.map((name) => request(name, [], name)),
  );
  expect(replies.map(({ result }) => result)).toEqual([
    [false, "admin"],
    [true],
    [false],
    [false, "admin"],
    [false, "root", "admin"],
  ]);
});

test("a method cannot be declared idempotent with nothing to make it so", () => {
  expect(() => createServer({ methods: { save: method({ idempotent: true, handler: () => 1 }) } })).toThrow(
    "idempotency()",
  );
});

test("headers given to handle are found by their lower-case names", async () => {
  const server = createServer({ methods: { headers: method({ handler: (_params, { headers }) => headers }) } });
  expect((await call(server, "headers", [], { headers: { Authorization: "a" } })).result).toEqual({
    authorization: "a",
  });
});

test("middleware runs before params are validated, and extensions follow a result or an error", async () => {
  const echoAuth = ({ extensions, extra }, next) => Object.assign(extensions, extra) && next();
  const server = createServer({ methods: { one }, middleware: [echoAuth], hideErrorData: true });
  expect(
    await server.handle(JSON.stringify([request("one", [], 1, { auth: "a" }), request("one", [7], 2, { auth: "b" })])),
  ).toBe(
    '[{"jsonrpc":"2.0","id":1,"result":1,"extensions":{"auth":"a"}},' +
      '{"jsonrpc":"2.0","id":2,"error":{"code":-32602,"message":"Invalid params"},"extensions":{"auth":"b"}}]',
  );
});

test("the batch hook sees all well-formed calls before any runs", async () => {
  const seen = [];
  const server = createServer({
    methods: { one: method({ handler: () => seen.push("ran") }) },
    aliases: { uno: "one" },
    onBatch: async (calls) =>
      void seen.push(calls.map(({ method, position, notification }) => [method, position, notification])),
  });
  await send(server, [request("uno", [], 1), 7, request("missing")]);
  expect(seen).toEqual([
    [
      ["one", 0, false],
      ["missing", 2, true],
    ],
    "ran",
  ]);
});

test("a batch hook that throws ends every call, and is reported once", async () => {
  const [handler, onError] = [vi.fn(), vi.fn()];
  const server = createServer({ methods: { spy: method({ handler }) }, onBatch: () => JSON.parse("{"), onError });
  const replies = await send(server, [request("spy", [], 1), request("spy", [], 2)]);
  expect(replies.map(({ id, error }) => [id, error.code])).toEqual([
    [1, -32603],
    [2, -32603],
  ]);
  expect([handler.mock.calls.length, onError.mock.calls.length]).toEqual([0, 1]);
});

test("an observer sees the final outcome of every member, and cannot spoil the reply", async () => {
  const [seen, onError] = [[], vi.fn()];
  const onReply = (outcomes) =>
    void seen.push(...outcomes.map(({ context, known, error }) => [context.method, known, error?.code]));
  const server = createServer({
    methods: { one, big: method({ handler: () => "é".repeat(900) }) },
    limits: { responseBytes: 1500 },
    middleware: [{ onReply: () => Promise.reject("broken") }, { onReply }],
    onError,
  });
  const replies = await send(server, [request("one", [], 1), request("big", [], 2), request("missing"), 7]);
  expect(seen).toEqual([
    ["one", true, undefined],
    ["big", true, -32005],
    ["missing", false, -32601],
    ["", false, -32600],
  ]);
  expect([replies[0].result, onError.mock.calls[0][0]]).toEqual([1, "broken"]);
});

test("a local call keeps the caller and goes through lookup, middleware and validation", async () => {
  const inner = method({
    params: { n: z.number().default(5) },
    middleware: [(context, next) => next({ via: context.parent.method })],
    handler: ({ n }, { via, caller }) => [n, via, caller.id],
  });
  const outer = method({
    params: z.tuple([z.string(), z.unknown()]),
    middleware: [(_context, next) => next({ caller: { kind: "custom", id: "ada", scopes: [] } })],
    handler: ([name, params], { call }) => call(name, params),
  });
  const server = createServer({ methods: { inner, outer, one }, disabledMethods: ["one"] });
  expect((await call(server, "outer", ["inner", {}])).result).toEqual([5, "outer", "ada"]);
  expect((await call(server, "outer", ["inner", ["x"]])).error.code).toBe(-32602);
  expect((await call(server, "outer", ["one", []])).error.code).toBe(-32004);
});

test("what needs a two-way transport is -32004 without one, and publishing is harmless", async () => {
  const topic = { name: "news", event: z.string() };
  const server = createServer({
    methods: {
      watch: subscription({ topic }),
      notify: method({ handler: (_params, { notify }) => void notify("progress") }),
      callback: method({ handler: (_params, { callback }) => callback("confirm") }),
      publish: method({ handler: (_params, { publish }) => publish(topic, "hello") }),
    },
  });
  for (const [name, params] of [["watch"], ["notify"], ["callback"], ["rpc.unsubscribe", ["x"]], ["rpc.cancel", [1]]]) {
    expect((await call(server, name, params)).error).toMatchObject({ code: -32004, data: { reason: "transport" } });
  }
  expect((await call(server, "publish")).result).toBeNull();
});
