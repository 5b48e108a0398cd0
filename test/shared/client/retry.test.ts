import { createServer, method } from "switchboard-rpc";
import { createClient, inProcessTransport } from "switchboard-rpc/client";
import { createHandler } from "switchboard-rpc/lambda";
import { idempotency, rateLimit } from "switchboard-rpc/middleware";
import { memoryStore } from "switchboard-rpc/store";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { serve } from "../../support/serve.js";
import { each, failure, scripted } from "./setup.js";

const status = (status, headers?) => () => ({ status, headers, body: { message: "From the gateway" } });
const error = (code, data?) => (message) => each(message, { error: { code, message: "Refused", data } });

describe.each([
  // The failure, then whether it is retried for: any call, one with its own key, one that is safe to repeat.
  ["a gateway throttle", status(429), true, true, true],
  ["a rate limit", error(-32005, { limit: "rate", executed: false, retryAfterMs: 1 }), true, true, true],
  ["a key in use", error(-32019, { retryAfterMs: 1 }), false, true, true],
  ["a throttled store", error(-32005, { limit: "storage", executed: true, retryAfterMs: 1 }), false, false, true],
  ["the server's deadline", error(-32005, { limit: "time", executed: true }), false, false, true],
  ["an outage", error(-32002), false, false, true],
  ["status 500", status(500), false, false, true],
  ["status 503", status(503), false, false, true],
  ["a broken connection", () => "drop", false, false, true],
  ["status 403", status(403), false, false, false],
  ["a reused key", error(-32019, { reason: "params" }), false, false, false],
  ["a limit that waiting does not lift", error(-32005, { limit: "depth", executed: false }), false, false, false],
  ["too long a wait", error(-32005, { limit: "rate", executed: false, retryAfterMs: 60_001 }), false, false, false],
  ["too long a Retry-After", status(429, { "retry-after": "61" }), false, false, false],
  ["an internal error", error(-32603, "text"), false, false, false],
])("after %s", (_name, fail, plain, keyed, safe) => {
  test.each([
    ["a plain call", {}, {}, plain],
    ["a call with only a key", {}, { idempotencyKey: "k" }, keyed],
    ["a repeatable call", {}, { repeatable: true }, safe],
    ["a repeatable method", { repeatableMethods: ["a"] }, {}, safe],
    ["an idempotent method", { idempotentMethods: ["a"] }, {}, safe],
    ["an unlisted method", { idempotentMethods: ["b"], repeatableMethods: ["c"] }, {}, plain],
  ])("%s is retried only if that is safe", async (_kind, settings, options, isRetried) => {
    const { url, messages } = await scripted((message, n) => (n ? each(message, { result: 1 }) : fail(message)));
    const [outcome] = await createClient({ url, retryDelayMs: 1, ...settings }).batch([{ method: "a", ...options }]);
    expect([outcome.ok, messages.length]).toEqual([isRetried, isRetried ? 2 : 1]);
  });
});

describe("on a fake clock", () => {
  function start(answer, settings = {}) {
    vi.useFakeTimers({ now: 0 });
    onTestFinished(() => vi.useRealTimers());
    const sent = [];
    const fetch = async (_url, { body }) => {
      const message = JSON.parse(body);
      const reply = await answer(message, sent.push({ at: Date.now(), message }) - 1);
      return new Response(JSON.stringify(reply.body), reply);
    };
    const finish = async (promise) => (await Promise.all([promise, vi.runAllTimersAsync()]))[0];
    return { client: createClient({ url: "http://127.0.0.1/", fetch, ...settings }), sent, finish };
  }

  test("waits double with jitter, and the last error is the one reported", async () => {
    const { client, sent, finish } = start(status(429), { retries: 12, maxRetryDelayMs: 1000 });
    expect(await finish(failure(client.a()))).toMatchObject({ status: 429 });
    const waits = sent.slice(1).map(({ at }, n) => at - sent[n].at);
    expect(waits).toHaveLength(12);
    waits.forEach((wait, n) => {
      const ceiling = Math.min(200 * 2 ** n, 1000);
      expect(wait).toBeGreaterThanOrEqual(ceiling / 2);
      expect(wait).toBeLessThanOrEqual(ceiling + 1);
    });
    expect(new Set(waits.slice(3)).size).toBeGreaterThan(1);
  });

  test.each([
    error(-32005, { executed: false, retryAfterMs: 30_000 }),
    status(429, { "retry-after": "30" }),
    status(429, { "retry-after": new Date(30_000).toUTCString() }),
  ])("the wait that the server asks for is kept (%#)", async (fail) => {
    const { client, sent, finish } = start((message, n) => (n ? each(message, { result: 1 }) : fail(message)));
    expect(await finish(client.a())).toBe(1);
    expect(sent[1].at).toBeGreaterThanOrEqual(30_000);
  });

  test("a throttled batch comes back as one batch", async () => {
    const { client, sent, finish } = start((message, n) => (n < 2 ? status(429)() : each(message, { result: 1 })));
    await finish(Promise.all(Array.from({ length: 50 }, () => client.a())));
    expect(sent.map(({ message }) => message.length)).toEqual([50, 50, 50]);
  });

  test("a timed-out call keeps its key and changes its id, and the next call has another key", async () => {
    const answer = (message, n) => (n ? each(message, { result: 1 }) : new Promise(() => {}));
    const { client, sent, finish } = start(answer, { idempotentMethods: ["a"] });
    await finish(client.a().then(() => client.a()));
    const [first, retry, next] = sent.map(({ message }) => message);
    expect(retry).toEqual({ ...first, id: first.id + 1, idempotencyKey: expect.any(String) });
    expect(retry.idempotencyKey).toBe(first.idempotencyKey);
    expect(next.idempotencyKey).not.toBe(first.idempotencyKey);
  });

  test("waiting for a running attempt uses up no retries, but does end", async () => {
    const { client, sent, finish } = start(error(-32019, { retryAfterMs: 200 }), { idempotentMethods: ["a"] });
    expect(await finish(failure(client.a()))).toMatchObject({ code: -32019 });
    expect(sent).toHaveLength(11);
  });

  test("an abort ends the wait and leaves no timer", async () => {
    const { client, sent } = start(status(429, { "retry-after": "30" }));
    const controller = new AbortController();
    const outcome = failure(client.a([], { signal: controller.signal }));
    await vi.advanceTimersByTimeAsync(1000);
    controller.abort("enough");
    expect([await outcome, sent.length, vi.getTimerCount()]).toEqual(["enough", 1, 0]);
  });
});

describe("against the middleware", () => {
  test("a write whose reply is lost happens once", async () => {
    let writes = 0;
    const save = method({ idempotent: true, handler: () => ++writes });
    const server = createServer({ methods: { save }, middleware: [idempotency({ store: memoryStore() })] });
    const site = await serve(createHandler(server));
    onTestFinished(site.stop);
    let requests = 0;
    const lossy = async (url, init) => {
      const response = await fetch(url, init);
      return ++requests < 3 ? new Response("Gateway Timeout", { status: 504 }) : response;
    };
    const client = createClient({ url: site.url, fetch: lossy, retryDelayMs: 1, idempotentMethods: ["save"] });
    expect([await client.save(), requests, await client.save()]).toEqual([1, 3, 2]);
  });

  test("calls past a rate limit wait their turn and run once each", async () => {
    let runs = 0;
    const middleware = [rateLimit({ limit: 3, windowMs: 100, store: memoryStore() })];
    const server = createServer({ methods: { run: method({ handler: () => ++runs }) }, middleware });
    const client = createClient({ transport: inProcessTransport(server), retryDelayMs: 1, retries: 10 });
    const results = await Promise.all(Array.from({ length: 7 }, () => client.run()));
    expect(results.toSorted()).toEqual([1, 2, 3, 4, 5, 6, 7]);
  });
});
