import { setTimeout as sleep } from "node:timers/promises";
import { createServer, method, RpcError } from "switchboard-rpc";
import { afterEach, describe, expect, test, vi } from "vitest";
import * as z from "zod";
import { call, gate, request, send } from "../../support/rpc.js";

const repeat = method({
  params: { text: z.string(), times: z.number() },
  handler: ({ text, times }) => text.repeat(times),
});
const accept = method({ params: z.unknown(), handler: () => true });
const limited = (limits, methods = {}, options = {}) =>
  createServer({ methods: { repeat, accept, ...methods }, limits, ...options });
const outcomes = (replies) => replies.map(({ result, error }) => result ?? error.data);
const calls = (count, name) => Array.from({ length: count }, (_, id) => request(name, [], id));

test("requestBytes counts UTF-8 bytes, and the body is not parsed", async () => {
  const server = limited({ requestBytes: 100 });
  expect(JSON.parse(await server.handle("é".repeat(50))).error.code).toBe(-32700);
  expect(JSON.parse(await server.handle(`${"é".repeat(50)} `))).toMatchObject({
    id: null,
    error: { code: -32005, data: { limit: "requestBytes", max: 100, executed: false } },
  });
});

test("depth refuses the call that is too deep, in its params or elsewhere, and no other", async () => {
  const nested = (id, member, levels) =>
    `{"jsonrpc":"2.0","id":${id},"method":"accept","${member}":${"[".repeat(levels)}${"]".repeat(levels)}}`;
  const batch = [nested(1, "params", 63), nested(2, "params", 64), nested(3, "auth", 64), nested(4, "params", 100_000)];
  const refusal = { limit: "depth", max: 64, executed: false };
  expect(outcomes(JSON.parse(await limited({}).handle(`[${batch}]`)))).toEqual([true, refusal, refusal, refusal]);
});

test("batchSize runs nothing and answers each id, until the batch is ten times too long", async () => {
  const handler = vi.fn();
  const server = limited({ batchSize: 2 }, { spy: method({ handler }) });
  const refusal = { limit: "batchSize", max: 2, executed: false };
  const replies = await send(server, [request("spy"), ...calls(19, "spy")]);
  expect(replies.map(({ id, error }) => [id, error.data])).toEqual(calls(19).map(({ id }) => [id, refusal]));
  expect(await send(server, calls(21, "spy"))).toMatchObject({ id: null, error: { data: refusal } });
  expect(handler).not.toHaveBeenCalled();
});

test("responseBytes keeps the results that fit and gives the others an error", async () => {
  const batch = [
    ["a", 300],
    ["é", 400],
    ["b", 5000],
    ["c", 200],
  ].map((params, id) => request("repeat", params, id));
  const text = await limited({ responseBytes: 1200 }).handle(JSON.stringify(batch));
  const refusal = { limit: "responseBytes", max: 1200, executed: true };
  expect(outcomes(JSON.parse(text))).toEqual(["a".repeat(300), refusal, refusal, "c".repeat(200)]);
  expect(Buffer.byteLength(text)).toBeLessThanOrEqual(1200);
});

test("a reply of exactly responseBytes is sent, and one byte more is not", async () => {
  const batch = [request("repeat", ["é", 300], 1), request("repeat", ["a", 300], 2)];
  const size = Buffer.byteLength(await limited({}).handle(JSON.stringify(batch)));
  const kept = async (responseBytes) =>
    (await send(limited({ responseBytes }), batch)).map((reply) => "result" in reply);
  expect(await kept(size)).toEqual([true, true]);
  expect(await kept(size - 1)).toEqual([true, false]);
});

test("concurrency makes the rest of a batch wait, and replies keep request order", async () => {
  let [running, peak] = [0, 0];
  async function handler(_params, { id }) {
    peak = Math.max(peak, ++running);
    await sleep(id % 3);
    running--;
    return id;
  }
  const replies = await send(limited({ concurrency: 4 }, { work: method({ handler }) }), calls(20, "work"));
  expect([peak, outcomes(replies)]).toEqual([4, [...Array(20).keys()]]);
});

describe("time", () => {
  afterEach(() => vi.useRealTimers());
  const late = (executed) => ({ limit: "time", max: 1000, executed });
  async function afterDeadline(reply) {
    await vi.advanceTimersByTimeAsync(1000);
    return reply;
  }

  test("finished results are kept, the rest get the error, and their signals abort", async () => {
    vi.useFakeTimers();
    const signals = [];
    const hang = method({ handler: (_params, { signal }) => new Promise(() => signals.push(signal)) });
    const batch = ["accept", "hang", "accept", "hang", "accept"].map((name, id) => request(name, [], id));
    const replies = await afterDeadline(send(limited({ time: 1000, concurrency: 2 }, { hang }), batch));
    expect(outcomes(replies)).toEqual([true, late(true), true, late(true), late(false)]);
    expect(signals.map((signal) => signal.reason.code)).toEqual([-32005, -32005]);
  });

  test("a call that was said not to have run never runs", async () => {
    vi.useFakeTimers();
    const [slow, handler] = [gate(), vi.fn()];
    const waiting = method({ middleware: [(_context, next) => slow.promise.then(() => next())], handler });
    const reply = await afterDeadline(call(limited({}, { waiting }), "waiting", [], { timeMs: 1000 }));
    slow.open();
    await vi.runAllTimersAsync();
    expect(reply.error.data).toEqual(late(false));
    expect(handler).not.toHaveBeenCalled();
  });

  test("synchronous handlers cannot run past the deadline", async () => {
    vi.useFakeTimers();
    const busy = method({ handler: () => Boolean(vi.setSystemTime(Date.now() + 600)) });
    expect(outcomes(await send(limited({ time: 1000 }, { busy }), calls(3, "busy")))).toEqual([
      true,
      true,
      late(false),
    ]);
  });

  test("a rejection after the deadline is reported and crashes nothing, and an abort is not reported", async () => {
    vi.useFakeTimers();
    const [work, onError] = [gate(), vi.fn()];
    const methods = {
      stubborn: method({ handler: () => work.promise }),
      obedient: method({ handler: (_params, { signal }) => sleep(60_000, 0, { signal }) }),
    };
    await afterDeadline(
      send(limited({ time: 1000 }, methods, { onError }), [request("stubborn", [], 1), request("obedient", [], 2)]),
    );
    work.fail("late");
    await vi.runAllTimersAsync();
    expect(onError.mock.calls.map(([error]) => error)).toEqual(["late"]);
  });

  test("a batch hook or an observer that hangs cannot hold the reply", async () => {
    vi.useFakeTimers();
    const hang = () => new Promise(() => {});
    const reply = call(limited({ time: 1000 }, {}, { onBatch: hang, middleware: [{ onReply: hang }] }), "accept");
    await vi.runAllTimersAsync();
    expect((await reply).error.data).toEqual(late(false));
  });
});

test.each([
  ["a result too large in bytes", () => "語".repeat(600)],
  ["a result that all but fills the reply", () => "x".repeat(950)],
  ["an error that is too large", () => Promise.reject(new RpcError(1, "Failed", "x".repeat(2000)))],
  ["a result that is dropped at once", () => "x".repeat(9_000_000)],
])("%s takes no room from a later result that fits", async (_name, handler) => {
  const methods = { big: method({ handler }), small: method({ handler: async () => "y".repeat(500) }) };
  const server = createServer({ methods, limits: { responseBytes: 1000 } });
  const [big, small] = await send(server, [request("big", [], 1), request("small", [], 2)]);
  expect([big.error.data.limit, small.result]).toEqual(["responseBytes", "y".repeat(500)]);
});
