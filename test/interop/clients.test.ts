import { Client, HTTPTransport, RequestManager } from "@open-rpc/client-js";
import { JsonRpcProvider } from "ethers";
import jayson from "jayson/promise";
import { createClient as createViemClient, http } from "viem";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { startDemo } from "../support/demo.js";

const demo = await startDemo();
afterAll(() => demo.stop());

const pairs = (length) => Array.from({ length }, (_, n) => [n, 2]);
const TOO_LONG = 1001;

// Each entry sends one batch of calls to a method, and gives a promise for each of them.
describe.each([
  [
    "jayson",
    async (method, list) => {
      const client = jayson.Client.http(demo.url);
      const requests = list.map((params) => client.request(method, params, undefined, false));
      const replies = [await client.request(requests.length > 1 ? requests : requests[0])].flat();
      return requests
        .map((request) => replies.find(({ id }) => id === request.id))
        .map(({ result, error }) => (error ? Promise.reject(error) : result));
    },
    (error) => error,
  ],
  [
    "@open-rpc/client-js",
    async (method, list) => {
      const client = new Client(new RequestManager([new HTTPTransport(demo.url)]));
      onTestFinished(() => client.close());
      client.startBatch();
      const calls = list.map((params) => client.request({ method, params }));
      await new Promise(setImmediate);
      client.stopBatch();
      return calls;
    },
    (error) => error,
  ],
  [
    "viem",
    async (method, list) => {
      const client = createViemClient({
        transport: http(demo.url, { batch: { batchSize: 2000 }, retryCount: 0, timeout: 0 }),
      });
      return list.map((params) => client.request({ method, params }));
    },
    (error) => ({ code: error.code, message: error.details }),
  ],
  [
    "ethers",
    async (method, list) => {
      const provider = new JsonRpcProvider(demo.url, 1, { staticNetwork: true, batchMaxCount: 2000 });
      onTestFinished(() => provider.destroy());
      return list.map((params) => provider.send(method, params));
    },
    (error) => error.error,
  ],
])("%s", (_name, send, causeOf) => {
  const settle = async (method, list) => Promise.allSettled(await send(method, list));

  test("gets a single call's result, and a batch's each in its place", async () => {
    expect(await Promise.all(await send("subtract", [[42, 23]]))).toEqual([19]);
    expect(await Promise.all(await send("arith.pow", pairs(50)))).toEqual(pairs(50).map(([n]) => n * n));
  });

  test("gets one call's error beside another's result", async () => {
    const [good, bad] = await settle("arith.divide", [
      [7, 2],
      [7, 0],
    ]);
    expect([good.value, causeOf(bad.reason).code]).toEqual([{ quotient: 3, remainder: 1 }, -32000]);
  });

  test("reports an over-long batch with its real cause, for every call", async () => {
    const causes = (await settle("arith.pow", pairs(TOO_LONG))).map(({ reason }) => causeOf(reason));
    const told = new Set(causes.map(({ code, message }) => `${code} ${message}`));
    expect([causes.length, ...told]).toEqual([TOO_LONG, "-32005 Limit exceeded: batchSize (max 1000)"]);
  });
});
