import fc from "fast-check";
import { createServer, method, namespace } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";
import { accessControl, apiKeys, rateLimit } from "switchboard-rpc/middleware";
import { memoryStore } from "switchboard-rpc/store";
import { describe, expect, test, vi } from "vitest";
import * as z from "zod";
import { useDynamo } from "../../store/setup.js";
import { bearer, from, MINUTE, outcomes, repeat, request, send, user, useStoppedClock } from "./setup.js";

const world = useDynamo();
const clock = useStoppedClock();

function service(options, outer = []) {
  const started = [];
  const onError = vi.fn();
  const costing = (cost) =>
    method({ public: true, cost, params: { tag: z.number().default(0) }, handler: ({ tag }) => started.push(tag) > 0 });
  const methods = {
    ...Object.fromEntries([0, 1, 3, 20].map((cost) => [`cost${cost}`, costing(cost)])),
    closed: method({ handler: () => true }),
    relay: method({ public: true, handler: (_params, { call }) => call("cost20") }),
  };
  const middleware = [...outer, rateLimit({ store: world.store, ...options })];
  return { server: createServer({ methods, middleware, onError }), started, onError };
}

const batch = (...costs) => costs.map((cost, tag) => request(`cost${cost}`, { params: [tag] }));
const one = request("cost1");

test("past the limit, a call is told how long to wait, and is served after that", async () => {
  const { server } = service({ limit: 2 });
  clock.advance(15_000);
  expect(outcomes([await send(server, one), await send(server, one)])).toEqual([true, true]);
  const { error } = await send(server, one);
  expect(error).toMatchObject({ code: -32005, data: { limit: "rate", max: 2, executed: false, retryAfterMs: 45_000 } });
  clock.advance(44_999);
  expect((await send(server, one)).error.data.retryAfterMs).toBe(1);
  clock.advance(1);
  expect((await send(server, one)).result).toBe(true);
});

test("a batch of 1,000 draws once, and the calls within the budget run in order", async () => {
  const { server, started } = service({ limit: 250 }, [accessControl({ authenticate: async () => undefined })]);
  expect(outcomes(await send(server, batch(...repeat(1000, 1))))).toEqual([
    ...repeat(250, true),
    ...repeat(750, -32005),
  ]);
  expect(started).toEqual([...Array(250).keys()]);
  expect(world.proxy.count()).toBe(1);
});

test("a refused caller costs no store request until the wait is over, and others go on", async () => {
  const { server } = service({ limit: 1 });
  await send(server, batch(1, 1), user("ada"));
  for (let again = 0; again < 5; again++) expect((await send(server, one, user("ada"))).error.code).toBe(-32005);
  expect(world.proxy.count()).toBe(1);
  expect((await send(server, one, user("bob"))).result).toBe(true);
});

test("cheap and free calls still run after one that does not fit", async () => {
  const { server, started } = service({ limit: 4 });
  expect(outcomes(await send(server, batch(3, 3, 0, 1, 1, 0)))).toEqual([true, -32005, true, true, -32005, true]);
  expect(started).toEqual([0, 2, 3, 5]);
});

test("a cost above the whole limit is refused for good, and draws nothing", async () => {
  const { server } = service({ limit: 2 });
  const [dear, cheap] = await send(server, batch(20, 1));
  expect(dear.error.data).toEqual({ limit: "rate", max: 2, executed: false });
  expect([cheap.result, (await send(server, one)).result]).toEqual([true, true]);
});

test("calls that access control refuses, and unknown methods, draw nothing", async () => {
  const { server } = service({ limit: 2 }, [accessControl()]);
  const replies = await send(server, [...repeat(150, request("closed")), request("nothing"), one]);
  expect(outcomes(replies)).toEqual([...repeat(150, -32011), -32601, true]);
  expect((await send(server, one)).result).toBe(true);
});

test("notifications count, and local calls do not", async () => {
  const { server } = service({ limit: 2 });
  await send(server, { ...one, id: undefined });
  expect(outcomes(await send(server, [request("relay"), one]))).toEqual([true, -32005]);
});

test("free calls and an infinite limit cost no store request", async () => {
  await send(service({ limit: 1 }).server, [request("rpc.ping"), request("cost0")]);
  expect(outcomes(await send(service({ limit: Infinity }).server, batch(20, 20)))).toEqual([true, true]);
  expect(world.proxy.count()).toBe(0);
});

test("a namespace's limit counts only its own calls, apart from the server's", async () => {
  const { store } = world;
  const work = method({ handler: () => true });
  const server = createServer({
    methods: { work, mail: namespace({ middleware: [rateLimit({ name: "mail", limit: 2, store })] }, { send: work }) },
    middleware: [rateLimit({ limit: 7, store })],
  });
  const calls = [...repeat(3, request("work")), ...repeat(3, request("mail.send")), ...repeat(2, request("work"))];
  const replies = await send(server, calls);
  expect(replies.map(({ error }) => error?.data.max ?? true)).toEqual([...repeat(5, true), 2, true, 7]);
});

test("a call that outer middleware gives another caller draws on that caller's limit", async () => {
  const { server } = service({ limit: 2 }, [({ extra }, next) => next(user(extra.auth))]);
  const as = (auth) => ({ ...one, auth });
  await send(server, [as("bob"), as("bob")]);
  expect(outcomes(await send(server, [as("ada"), as("bob")]))).toEqual([true, -32005]);
});

test("instances never admit more than the limit between them, whatever the costs", async () => {
  const batches = fc.array(fc.array(fc.constantFrom(0, 1, 3, 20), { minLength: 1 }), { minLength: 1 });
  const property = fc.asyncProperty(fc.nat(50), batches, async (limit, all) => {
    const store = memoryStore();
    const replies = await Promise.all(all.map((costs) => send(service({ limit, store }).server, batch(...costs))));
    const sum = (costs) => costs.reduce((total, cost) => total + cost, 0);
    const admitted = sum(all.flat().filter((_cost, index) => replies.flat()[index].result));
    expect(admitted).toBeLessThanOrEqual(limit);
    if (sum(all.flat()) <= limit) expect(admitted).toBe(sum(all.flat()));
  });
  await fc.assert(property, { seed: 5, numRuns: 60 });
});

describe("who is counted", () => {
  test.each([
    ["2001:db8:0:1::1", "2001:0DB8:0000:0001:ffff:0:0:2", true],
    ["2001:db8::1", "[2001:db8::1:2:3:4]:4711", true],
    ["fe80::1%eth0", "fe80::2", true],
    ["192.0.2.1", "::ffff:192.0.2.1", true],
    ["192.0.2.1:80", "192.0.2.1:81", true],
    ["2001:db8:0:1::1", "2001:db8:0:2::1", false],
    ["2001:db8::1:0:0:0:1", "2001:db8::1", false],
    ["::ffff:192.0.2.1", "::ffff:192.0.2.2", false],
    ["192.0.2.1", "192.0.2.2", false],
  ])("%s and %s share a limit: %s", async (first, second, shared) => {
    const { server } = service({ limit: 1, store: memoryStore() });
    await send(server, one, from(first));
    expect("error" in (await send(server, one, from(second)))).toBe(shared);
  });

  test("X-Forwarded-For and bad keys do not make a new caller", async () => {
    const access = accessControl({ keys: apiKeys({ store: world.store }) });
    const handler = createHandler(service({ limit: 1 }, [access]).server);
    const post = async (number) => {
      const headers = { "content-type": "application/json", "x-forwarded-for": `198.51.100.${number}` };
      const requestContext = { http: { method: "POST", sourceIp: "192.0.2.1" } };
      const event = { version: "2.0", requestContext, headers: { ...headers, ...bearer(number).headers } };
      return JSON.parse((await handler({ ...event, body: JSON.stringify(one) })).body);
    };
    expect(outcomes([await post(1), await post(2)])).toEqual([true, -32005]);
  });

  test("the limit can depend on the caller", async () => {
    const { server } = service({ limit: ({ kind }) => (kind === "anonymous" ? 1 : 2) });
    expect(outcomes(await send(server, batch(1, 1)))).toEqual([true, -32005]);
    expect(outcomes(await send(server, batch(1, 1), user("ada")))).toEqual([true, true]);
  });

  test.each([
    [{ limit: 1, windowMs: 1000 }, 2, MINUTE],
    [{ limit: Infinity }, 2, MINUTE],
    [{ limit: 1, windowMs: 1000, name: "further" }, 1, 1000],
  ])("under %o, a key with a rate of 2 gets %i", async (options, max, retryAfterMs) => {
    const keys = apiKeys({ store: world.store });
    const { key } = await keys.create({ name: "ada", rate: 2 });
    const replies = await send(service(options, [accessControl({ keys })]).server, batch(1, 1, 1), bearer(key));
    expect(replies.filter(({ result }) => result)).toHaveLength(max);
    expect(replies[2].error.data).toMatchObject({ max, retryAfterMs });
  });
});

describe("when the store fails", () => {
  test.each([
    [undefined, [-32002, -32002, true]],
    ["allow", [true, true, true]],
  ])("whenStoreFails: %s gives %j and one report", async (whenStoreFails, expected) => {
    const { server, onError } = service({ limit: 5, whenStoreFails });
    world.proxy.faults = { denied: 1 };
    expect(outcomes(await send(server, batch(1, 1, 0)))).toEqual(expected);
    expect(onError).toHaveBeenCalledTimes(1);
  });

  test("throttling tells the caller that the call did not run, and when to retry", async () => {
    world.proxy.faults = { throttle: 1 };
    const { error } = await send(service({ limit: 5 }).server, one);
    expect(error.data).toMatchObject({ limit: "storage", executed: false, retryAfterMs: expect.any(Number) });
  });

  test("a lost reply is counted once", async () => {
    const { server } = service({ limit: 2 });
    world.proxy.inject("drop");
    expect(outcomes(await send(server, batch(1, 1, 1)))).toEqual([true, true, -32005]);
  });
});

test.each([{ limit: Number.NaN }, { limit: "5" }, { limit: 1, windowMs: 0 }, { limit: 1, whenStoreFails: "open" }])(
  "the options %o throw at start-up",
  (options) => expect(() => rateLimit(options)).toThrow("must be"),
);

test("a disabled method takes nothing from the others in its batch", async () => {
  const server = createServer({
    methods: { off: method({ handler: () => true }), on: method({ handler: () => true }) },
    disabledMethods: ["off"],
    middleware: [rateLimit({ limit: 2, store: memoryStore() })],
  });
  const calls = ["off", "off", "on", "on"].map((name) => request(name));
  expect(outcomes(await send(server, calls))).toEqual([-32004, -32004, true, true]);
});

test("namespaces with their own access controls each charge their own caller, once", async () => {
  const limit = rateLimit({ limit: 2, store: world.store });
  const under = (id) =>
    namespace(
      { middleware: [accessControl({ authenticate: () => user(id).caller }), limit] },
      { work: method({ handler: () => true }) },
    );
  const server = createServer({ methods: { a: under("ada"), b: under("bob") } });
  const calls = ["b", "b", "b", "a", "a"].map((name) => request(`${name}.work`));
  expect([outcomes(await send(server, calls)), world.proxy.count()]).toEqual([[true, true, -32005, true, true], 2]);
});

test("a second limit is not charged for calls that the first has refused", async () => {
  const store = memoryStore();
  const { server } = service({ limit: 3, name: "slow", windowMs: 60 * MINUTE, store }, [
    rateLimit({ limit: 1, windowMs: 1, store }),
  ]);
  expect(outcomes(await send(server, batch(1, 1, 1)))).toEqual([true, -32005, -32005]);
  clock.advance(1);
  expect((await send(server, one)).result).toBe(true);
});

describe("with reserve", () => {
  test("1,000 single calls far below the limit cost few writes", async () => {
    const { server, started } = service({ limit: 10_000, reserve: true });
    for (let n = 0; n < 1000; n++) await send(server, one);
    expect(started).toHaveLength(1000);
    expect(world.proxy.count()).toBe(14);
  });

  test("calls that come together share a refill", async () => {
    const { server, started } = service({ limit: 10_000, reserve: true });
    const inTurn = async () => {
      for (let n = 0; n < 50; n++) await send(server, one);
    };
    await Promise.all(repeat(20).map(inTurn));
    expect(started).toHaveLength(1000);
    expect(world.proxy.count()).toBeLessThan(100);
  });

  test("eight instances admit no more than the limit and at least 90% of it, however the calls are spread", async () => {
    const bursts = fc.array(
      fc.record({ at: fc.nat(7), calls: fc.integer({ min: 1, max: 60 }), together: fc.boolean() }),
    );
    const property = fc.asyncProperty(fc.integer({ min: 1, max: 700 }), bursts, async (limit, plan) => {
      const store = memoryStore();
      const instances = Array.from({ length: 8 }, () => service({ limit, store, reserve: true }));
      for (const { at, calls, together } of [...plan, { at: 0, calls: limit }]) {
        if (together) await Promise.all(repeat(calls, one).map((call) => send(instances[at].server, call)));
        else for (let n = 0; n < calls; n++) await send(instances[at].server, one);
      }
      const admitted = instances.flatMap(({ started }) => started).length;
      expect([admitted <= limit, admitted >= 0.9 * limit]).toEqual([true, true]);
    });
    await fc.assert(property, { seed: 16, numRuns: 25 });
  });

  test.each([
    [800, 32],
    [600, 200],
    [8000, 70],
  ])("eight instances admit 90% of a limit of %i in calls that cost %i", async (limit, cost) => {
    const store = memoryStore();
    const methods = { work: method({ cost, handler: () => true }) };
    const servers = Array.from({ length: 8 }, () =>
      createServer({ methods, middleware: [rateLimit({ limit, store, reserve: true })] }),
    );
    let admitted = 0;
    for (let n = 0; n < limit / cost + 8; n++)
      if ((await send(servers[n % 8], request("work", undefined, 1))).result) admitted += cost;
    expect([admitted <= limit, admitted >= 0.9 * limit]).toEqual([true, true]);
  });

  test("calls that failed with the store do not make an instance draw ahead", async () => {
    const [{ server }, other] = [service({ limit: 800, reserve: true }), service({ limit: 800 })];
    world.proxy.faults = { denied: 1 };
    for (let n = 0; n < 10; n++) expect((await send(server, one)).error).toBeDefined();
    world.proxy.faults = {};
    expect((await send(server, one)).result).toBe(true);
    await send(other.server, batch(...repeat(800, 1)));
    expect(other.started).toHaveLength(799);
  });

  test("what is left at the end of a window is not carried into the next", async () => {
    const { server } = service({ limit: 160, reserve: true, store: memoryStore() });
    for (let n = 0; n < 4; n++) await send(server, one);
    clock.advance(MINUTE);
    expect(outcomes(await send(server, batch(...repeat(161, 1)))).filter((each) => each === true)).toHaveLength(160);
  });
});
