import { once } from "node:events";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { createServer, method, RpcError } from "switchboard-rpc";
import { idempotency } from "switchboard-rpc/middleware";
import { channelPair, serve } from "switchboard-rpc/node";
import { memoryStore } from "switchboard-rpc/store";
import { describe, expect, test, vi } from "vitest";
import * as z from "zod";
import { gate, times, useDynamo } from "../../store/setup.js";
import { from, outcomes, repeat, request, send, user, useStoppedClock } from "./setup.js";

const world = useDynamo();
const clock = useStoppedClock();

/** By default, the handler answers with the number of its runs. */
function service(options = {}) {
  let runs = 0;
  const handler = vi.fn(() => ++runs);
  const onError = vi.fn();
  const keyed = method({ idempotent: true, cancellable: true, params: z.any(), handler });
  const methods = {
    save: keyed,
    other: keyed,
    plain: method({ params: z.any(), handler }),
    strict: method({ idempotent: true, params: { count: z.number() }, handler }),
    twice: method({ idempotent: true, handler: async (_params, { call }) => [await call("save"), await call("save")] }),
  };
  const middleware = [idempotency({ store: world.store, ...options })];
  const server = createServer({ methods, aliases: { put: "save" }, middleware, onError });
  const save = (members = {}, delivery = {}) =>
    send(server, request("save", { idempotencyKey: "k", ...members }), delivery);

  /** Starts a call, and resolves once its handler is waiting for `finish`. */
  async function begin(delivery = {}) {
    const [started, finished] = [gate(), gate()];
    handler.mockImplementationOnce(() => {
      started.open();
      return finished.opened;
    });
    const reply = save({}, delivery);
    await started.opened;
    return { reply, finish: finished.open };
  }
  return { server, handler, onError, save, begin };
}

const header = (key) => ({ headers: { "idempotency-key": key } });
const conflict = (reason) => ({ error: { code: -32019, data: { reason } } });

describe("keys", () => {
  test("a repeat gets the first result, under any id or alias and on any instance, until the record expires", async () => {
    const { save } = service({ ttlMs: 1000 });
    await save({ id: undefined });
    expect(world.proxy.count()).toBe(2);
    expect(await save({ id: 7, method: "put" })).toEqual({ jsonrpc: "2.0", id: 7, result: 1 });
    const elsewhere = service();
    expect((await elsewhere.save()).result).toBe(1);
    expect(elsewhere.handler).not.toHaveBeenCalled();
    clock.advance(1000);
    expect((await save()).result).toBe(2);
  });

  test("calls without a key, and methods not declared idempotent, are not affected", async () => {
    const calls = [request("save"), request("save", { idempotencyKey: null }), request("plain", { idempotencyKey: 1 })];
    expect(outcomes(await send(service().server, [...calls, ...calls]))).toEqual([1, 2, 3, 4, 5, 6]);
    expect(world.proxy.count()).toBe(0);
  });

  test("a repeat of a call that returned nothing gets null too", async () => {
    const { save, handler } = service();
    handler.mockReturnValue(undefined);
    expect(outcomes([await save(), await save()])).toEqual([null, null]);
    expect(handler).toHaveBeenCalledTimes(1);
  });

  test("a key belongs to its caller and its method", async () => {
    const { save } = service();
    const callers = [user("ada"), user("bob"), from("ada"), from("2001:db8::1"), from("2001:db8::2"), user("ada")];
    const replies = [];
    for (const caller of callers) replies.push(await save({}, caller));
    replies.push(await save({ method: "other" }, user("ada")));
    expect(outcomes(replies)).toEqual([1, 2, 3, 4, 4, 1, 5]);
  });

  test("the header is a key, quoted or not, and the member wins over it", async () => {
    const { server, save } = service();
    await save();
    expect((await send(server, request("save"), header("k"))).result).toBe(1);
    expect((await send(server, request("save"), header(' "k"'))).result).toBe(1);
    expect((await save({}, header("another"))).result).toBe(1);
  });

  test("the header gives each position of a batch its own key", async () => {
    const { server, handler } = service();
    const first = outcomes(await send(server, repeat(3, request("save")), header("k")));
    expect(first.toSorted()).toEqual([1, 2, 3]);
    expect(outcomes(await send(server, repeat(3, request("save")), header("k")))).toEqual(first);
    expect(handler).toHaveBeenCalledTimes(3);
  });

  test("a local call does not take its parent's key", async () => {
    const { save } = service();
    expect(outcomes([await save({ method: "twice" }), await save({ method: "twice" })])).toEqual(repeat(2, [1, 2]));
    expect((await save()).result).toBe(3);
  });

  test("a key of the wrong type or size is refused before the store is asked", async () => {
    const { server, save, handler } = service();
    for (const idempotencyKey of [7, false, {}, ["k"], "", "é".repeat(128)]) {
      expect((await save({ idempotencyKey })).error).toMatchObject({
        code: -32600,
        data: expect.stringContaining("255"),
      });
    }
    expect((await send(server, request("save"), header(""))).error.data).toContain("Idempotency-Key");
    expect([handler.mock.calls.length, world.proxy.count()]).toEqual([0, 0]);
    expect((await save({ idempotencyKey: `\ud800/${"k".repeat(251)}` })).result).toBe(1);
  });
});

describe("params", () => {
  test("their key order does not matter, nor does what the handler does to them", async () => {
    const { save, handler } = service();
    handler.mockImplementationOnce((params) => params.a.push("changed"));
    await save({ params: { a: [{ x: 1, y: 2 }], b: null } });
    expect((await save({ params: { b: null, a: [{ y: 2, x: 1 }] } })).result).toBe(2);
    expect(handler).toHaveBeenCalledTimes(1);
  });

  test("a repeat is served exactly when they are equal", async () => {
    const leaf = fc.constantFrom(0, 1, "1", null, "null", "", '","');
    const object = fc.dictionary(fc.constantFrom("a", "b", "__proto__"), leaf, { maxKeys: 2 });
    const value = fc
      .oneof(leaf, object, fc.array(leaf, { maxLength: 2 }))
      .map((each) => JSON.parse(JSON.stringify([each])));
    const property = fc.asyncProperty(value, value, async (first, second) => {
      const { save } = service({ store: memoryStore() });
      await save({ params: first });
      expect(await save({ params: second })).toMatchObject(
        isDeepStrictEqual(first, second) ? { result: 1 } : conflict("params"),
      );
    });
    await fc.assert(property, { seed: 5, numRuns: 300 });
  });
});

describe("attempts", () => {
  test("of twenty at once, one runs", async () => {
    const { save, handler } = service();
    const replies = await times(20, () => save());
    expect(handler).toHaveBeenCalledTimes(1);
    expect(outcomes(replies).filter((outcome) => outcome !== 1 && outcome !== -32019)).toEqual([]);
  });

  test("a repeat is told to wait while the first runs, and never past the lease", async () => {
    const { save, begin } = service();
    const first = await begin({ timeMs: 25_000 });
    const waits = [];
    for (let reply = await save(); reply.error; reply = await save()) {
      expect(reply).toMatchObject(conflict("running"));
      waits.push(reply.error.data.retryAfterMs);
      clock.advance(waits.at(-1));
    }
    expect(waits).toEqual([200, 800, 4000, 20_000, 2000]);
    first.finish();
    await first.reply;
  });

  test.each([
    ["returns", () => "late"],
    ["refuses", () => Promise.reject(RpcError.invalidInput())],
    ["fails", () => Promise.reject(RpcError.resourceUnavailable())],
  ])("an attempt that %s after losing its lease leaves its successor's result alone", async (_how, outcome) => {
    const { save, begin, handler } = service();
    const first = await begin();
    clock.advance(60_000);
    expect(await save({ params: [1] })).toMatchObject(conflict("params"));
    expect((await save()).result).toBe(1);
    first.finish(outcome());
    await first.reply;
    expect((await save()).result).toBe(1);
    const [one, two] = handler.mock.calls.map(([, context]) => context.idempotency);
    expect(one).toEqual({ token: expect.stringMatching(/^[\da-f]{64}$/), paramsHash: expect.any(String) });
    expect(two).toEqual(one);
  });

  test.each([
    ["a refusal", new RpcError(409, "Conflict"), { result: 1 }],
    ["an outage", RpcError.resourceUnavailable(), conflict("params")],
    ["a bug", new Error("bug"), conflict("params")],
  ])("after %s a retry runs, and other params get %j", async (_what, error, expected) => {
    const { save, handler } = service();
    handler.mockRejectedValueOnce(error).mockRejectedValueOnce(error);
    await save();
    await save();
    expect(handler).toHaveBeenCalledTimes(2);
    expect(await save({ params: [1] })).toMatchObject(expected);
  });

  test("a refusal does not untie the params of an earlier attempt that may have written", async () => {
    const { save, handler } = service();
    handler.mockRejectedValueOnce(RpcError.resourceUnavailable()).mockRejectedValueOnce(RpcError.invalidInput());
    expect(outcomes([await save(), await save(), await save({ params: [1] })])).toEqual([-32002, -32000, -32019]);
  });

  test("invalid params free the key", async () => {
    const { save } = service();
    expect((await save({ method: "strict", params: ["1"] })).error.code).toBe(-32602);
    expect((await save({ method: "strict", params: [1] })).result).toBe(1);
  });

  test("a call that timed out keeps its key while its handler runs, and its late result is kept", async () => {
    const { save, begin, handler } = service({ store: memoryStore() });
    const first = await begin({ timeMs: 20 });
    expect((await first.reply).error.data).toMatchObject({ limit: "time", executed: true });
    expect(await save()).toMatchObject(conflict("running"));
    first.finish("late");
    await expect.poll(save).toMatchObject({ result: "late" });
    expect(handler).toHaveBeenCalledTimes(1);
  });

  test("a cancelled call frees its key once its handler has stopped", async () => {
    const { server, save, handler } = service();
    const [near, far] = channelPair();
    serve(server, far);
    handler.mockImplementationOnce(async (_params, { signal }) => {
      const aborted = once(signal, "abort");
      await near.send(JSON.stringify(request("rpc.cancel", { id: undefined, params: [1] })));
      await aborted;
      throw signal.reason;
    });
    await near.send(JSON.stringify(request("save", { idempotencyKey: "k" })));
    await expect.poll(() => handler.mock.settledResults[0]?.value?.code, { timeout: 60_000 }).toBe(-32800);
    await expect.poll(save, { timeout: 60_000 }).toMatchObject({ result: 1 });
    near.close();
  });
});

describe("results", () => {
  test.each([
    ["nothing", undefined, { result: null }],
    ["a date", new Date(0), { result: "1970-01-01T00:00:00.000Z" }],
    ["the largest that fits", "é".repeat(190 * 1024 - 1), { result: "é".repeat(190 * 1024 - 1) }],
    ["one too large", "é".repeat(190 * 1024), { error: { data: { limit: "storedResultBytes", executed: true } } }],
    ["one that is not JSON", 1n, { error: { code: -32603 } }],
  ])("%s does not make the handler run again", async (_what, result, expected) => {
    const { save, handler } = service();
    handler.mockReturnValueOnce(result);
    expect("result" in (await save())).toBe(typeof result !== "bigint");
    expect(await save()).toMatchObject(expected);
    expect(handler).toHaveBeenCalledTimes(1);
  });
});

describe("when the store fails", () => {
  test("before the handler, the call is refused and does not run", async () => {
    const { save, handler } = service();
    world.proxy.faults = { denied: 1 };
    expect((await save()).error).toMatchObject({ code: -32002, data: { executed: false } });
    expect(handler).not.toHaveBeenCalled();
  });

  test("after the handler, the caller still gets the result, and the key is held until the lease ends", async () => {
    const { save, begin, onError } = service();
    const first = await begin();
    world.proxy.inject("denied");
    first.finish("saved");
    expect((await first.reply).result).toBe("saved");
    expect(onError).toHaveBeenCalledTimes(1);
    expect(await save()).toMatchObject(conflict("running"));
  });

  test("after a refusal, the caller still gets the refusal", async () => {
    const { save, handler, onError } = service();
    handler.mockRejectedValueOnce(new RpcError(409, "Conflict"));
    world.proxy.inject("denied", { operation: "DeleteItem" });
    expect((await save()).error.code).toBe(409);
    expect(onError).toHaveBeenCalledTimes(1);
  });

  test("lost replies to the claim and to the record change nothing", async () => {
    const { save, handler, onError } = service();
    world.proxy.inject("drop");
    handler.mockImplementationOnce(() => world.proxy.inject("drop") ?? "saved");
    expect(outcomes([await save(), await save()])).toEqual(["saved", "saved"]);
    expect(onError).not.toHaveBeenCalled();
  });
});
