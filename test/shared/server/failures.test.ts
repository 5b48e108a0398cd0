import { createServer, ErrorCode, method, RpcError } from "switchboard-rpc";
import * as v from "valibot";
import { afterEach, expect, test, vi } from "vitest";
import * as z from "zod";
import * as mini from "zod/mini";
import { call, gate, request, send } from "../../support/rpc.js";

afterEach(() => vi.restoreAllMocks());

function serving(definition, options = {}) {
  const reported = [];
  const methods = { subject: method(definition), fine: method({ handler: async () => "fine" }) };
  return { reported, server: createServer({ methods, onError: (error) => void reported.push(error), ...options }) };
}
const throwing = (value) => () => {
  throw value;
};
const cycle = {};
cycle.self = cycle;
const revoked = Proxy.revocable({}, {});
revoked.revoke();
const trapped = (object, name) => Object.defineProperty(object, name, { get: throwing(new Error("secret")) });

test.each([
  ["throws an Error", throwing(new Error("secret"))],
  ["rejects", () => Promise.reject(new Error("secret"))],
  ["throws undefined", throwing(undefined)],
  ["throws a revoked proxy", throwing(revoked.proxy)],
  ["rejects with a revoked proxy", () => Promise.reject(revoked.proxy)],
  ["throws data with a getter that throws", throwing(RpcError.limitExceeded(trapped({}, "executed")))],
  ["returns a thenable that throws", () => trapped({}, "then")],
  ["throws a look-alike", throwing({ code: 1, message: "secret" })],
  ["throws a code that is no integer", throwing(new RpcError(1.5, "secret"))],
  ["throws data that JSON cannot carry", throwing(new RpcError(1, "secret", 1n))],
  ["returns a BigInt", () => ({ n: 1n })],
  ["returns a cycle", () => cycle],
  ["returns NaN", () => Number.NaN],
  ["returns a nested Infinity", () => ({ list: [1, Infinity] })],
  ["returns a Map", () => ({ map: new Map([[1, 2]]) })],
  ["returns a promise that it forgot to await", () => ({ user: Promise.resolve(1) })],
  ["returns a function", () => () => {}],
  [
    "returns a getter that throws",
    () => Object.defineProperty({}, "a", { enumerable: true, get: throwing(new Error("secret")) }),
  ],
  ["adds extensions that JSON cannot carry", (_params, { extensions }) => void Object.assign(extensions, { n: 1n })],
])("a handler that %s is -32603 alone, and is reported", async (_name, handler) => {
  const { server, reported } = serving({ handler });
  expect(await send(server, [request("subject", [], 1), request("fine", [], 2)])).toEqual([
    { jsonrpc: "2.0", id: 1, error: { code: -32603, message: "Internal error" } },
    { jsonrpc: "2.0", id: 2, result: "fine" },
  ]);
  expect(reported).toHaveLength(1);
});

test.each(
  [
    ["a revoked proxy", revoked.proxy],
    ["an Error whose message is a BigInt", Object.assign(new Error(), { message: 1n })],
    ["an Error whose cause throws", trapped(new Error(), "cause")],
  ].map(([name, value]) => [name, throwing(value)]),
)("%s is logged, from a handler or the batch hook", async (_name, fail) => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  for (const onBatch of [undefined, fail]) {
    const { server } = serving({ handler: async () => fail() }, { onBatch, onError: undefined });
    expect((await call(server, "subject")).error.code).toBe(-32603);
  }
  expect(log.mock.calls.map(([line]) => JSON.parse(line).method)).toEqual(["subject", "subject"]);
});

// In the next three, an unhandled rejection would fail the run.
test.each([
  ["refine", (check) => z.string().refine(check)],
  ["superRefine", (check) => z.string().superRefine((value) => check(value))],
  ["transform", (check) => z.string().transform(check).optional()],
  ["custom", (check) => z.union([z.number(), z.custom(check)])],
  ["codec", (check) => z.codec(z.string(), z.any(), { decode: check, encode: String })],
  ["lazy", (check) => z.lazy(() => z.string().refine(check))],
  ["mini", (check) => mini.string().check(mini.refine(check))],
])("zod's async %s runs once, and its rejection fails the call alone", async (_name, build) => {
  const check = vi.fn(() => Promise.reject(new Error("The lookup failed")));
  const schema = build(check);
  for (const definition of [
    { params: { a: schema } },
    { params: z.object({ a: schema }) },
    { params: z.any(), result: schema },
  ]) {
    const { server, reported } = serving({ ...definition, handler: () => "x" });
    expect([(await call(server, "subject", { a: "x" })).error.code, reported.length]).toEqual([-32603, 1]);
  }
  expect(check).toHaveBeenCalledTimes(3);
});

test("a schema that throws does not orphan the one before it that rejects", async () => {
  const a = v.pipeAsync(
    v.string(),
    v.checkAsync(() => Promise.reject(new Error("The lookup failed"))),
  );
  const { server } = serving({ params: { a, b: v.pipe(v.string(), v.transform(JSON.parse)) }, handler: () => 1 });
  expect((await call(server, "subject", ["x", "{"])).error.code).toBe(-32603);
});

test.each([
  ["callback", { handler: (_params, { callback }) => void callback("confirm") }, []],
  ["local call", { handler: (_params, { call }) => void call("subject.broken") }, ["lost"]],
  ["next", { middleware: [(_context, next) => next() && null], handler: throwing("lost") }, ["lost"]],
])("a %s that nobody awaits spoils nothing, and its surprise is reported", async (_name, definition, expected) => {
  const onError = vi.fn();
  const methods = { subject: method(definition), "subject.broken": method({ handler: throwing("lost") }) };
  expect((await call(createServer({ methods, onError }), "subject")).result).toBeNull();
  await new Promise(setImmediate);
  expect(onError.mock.calls.map(([error]) => error)).toEqual(expected);
});

test("an event that the deadline cuts short is reported once, and the result is kept", async () => {
  const topic = { name: "slow", event: z.string().refine(() => gate().promise) };
  const { server, reported } = serving(
    { handler: (_params, { publish }) => publish(topic, "x") && "saved" },
    { limits: { time: 200 }, middleware: [{ onReply: () => {} }] },
  );
  expect((await call(server, "subject")).result).toBe("saved");
  expect(reported.map(({ message }) => message)).toEqual([expect.stringContaining("The time ran out")]);
});

test("values that JSON can carry are sent as JSON.stringify writes them", async () => {
  const { server } = serving({
    handler: () => ({ when: new Date(0), none: null, gone: undefined, empty: {}, text: "null" }),
  });
  expect((await call(server, "subject")).result).toEqual({
    when: "1970-01-01T00:00:00.000Z",
    none: null,
    empty: {},
    text: "null",
  });
});

test("a declared result is validated, and the validated value is sent", async () => {
  const { server, reported } = serving({
    params: z.unknown(),
    result: z.object({ a: z.number() }),
    handler: async (value) => value,
  });
  expect((await call(server, "subject", { a: 1, password: "x" })).result).toEqual({ a: 1 });
  expect((await call(server, "subject", { a: "1" })).error).toEqual({ code: -32603, message: "Internal error" });
  expect(reported[0].message).toMatch(/^The result of subject does not match its schema: a: /);
});

test("an RpcError is sent as it is, and only its cause is reported", async () => {
  const cause = new Error("secret");
  const { server, reported } = serving({ handler: throwing(new RpcError(409, "Conflict", { version: 2 }, { cause })) });
  expect((await call(server, "subject")).error).toEqual({ code: 409, message: "Conflict", data: { version: 2 } });
  expect(reported).toEqual([cause]);
});

test("every code has a constructor of the same name", () => {
  for (const [name, code] of Object.entries(ErrorCode)) {
    expect(RpcError[name[0].toLowerCase() + name.slice(1)]({ limit: "rate" })).toMatchObject({
      code,
      data: { limit: "rate" },
    });
  }
});

test("hideErrorData leaves data out of every error", async () => {
  const { server } = serving({ handler: throwing(RpcError.forbidden("why")) }, { hideErrorData: true });
  const replies = await send(server, [request("subject", [], 1), request("fine", [1], 2), 7]);
  expect(replies.map(({ error }) => Object.keys(error))).toEqual(Array(3).fill(["code", "message"]));
});

test("a handler cannot pass on another call's claim that nothing ran", async () => {
  const { server } = serving({ handler: throwing(RpcError.limitExceeded({ limit: "rate", max: 1, executed: false })) });
  expect((await call(server, "subject")).error.data).toEqual({ limit: "rate", max: 1, executed: true });
});

test("the reply waits for a notification, and for the error hook that gets its failure", async () => {
  const [work, flush] = [gate(), gate()];
  const steps = [];
  const onError = (error, context) => flush.promise.then(() => void steps.push(`${context.method}: ${error}`));
  const { server } = serving({ handler: () => work.promise }, { onError });
  const replied = send(server, request("subject")).then((reply) => steps.push(reply));
  work.fail("broken");
  await new Promise(setImmediate);
  flush.open();
  await replied;
  expect(steps).toEqual(["subject: broken", undefined]);
});

test.each([
  ["there is no hook", undefined],
  ["the hook throws", throwing(new Error("hook"))],
  ["the hook rejects", () => Promise.reject(new Error("hook"))],
])("the failure is logged on one line when %s", async (_name, onError) => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  const { server } = serving({ handler: throwing(new Error("two\nlines", { cause: cycle })) }, { onError });
  expect((await call(server, "subject")).error.code).toBe(-32603);
  const [line] = log.mock.calls[0];
  expect(line).not.toContain("\n");
  expect(JSON.parse(line)).toMatchObject({
    method: "subject",
    id: 1,
    error: { message: "two\nlines", stack: expect.any(String) },
  });
});
