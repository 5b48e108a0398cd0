import { createServer, RpcError } from "switchboard-rpc";
import { createClient } from "switchboard-rpc/client";
import { createHandler } from "switchboard-rpc/lambda";
import { blobStore, keyspaceMethods, memoryStore, remoteKeyspace } from "switchboard-rpc/store";
import { expect, it, onTestFinished } from "vitest";
import { StoreError } from "../../shared/store/errors.js";
import { serve } from "../support/serve.js";
import { intercepted, useDynamo } from "./setup.js";

const world = useDynamo();

function failing(fault, amount) {
  world.proxy.faults = { [fault]: 1 };
  return world.store.keyspace("k").add("n", amount);
}

async function remote() {
  const busy = intercepted(memoryStore(), () => Promise.reject(RpcError.transactionRejected()));
  const { url, stop } = await serve(createHandler(createServer({ methods: keyspaceMethods(busy.keyspace("k")) })));
  onTestFinished(stop);
  return remoteKeyspace(createClient({ url }), "").add("n", 1);
}

it.each([
  ["an empty key", -32000, () => memoryStore().keyspace("k").get("")],
  ["a long key", -32005, () => memoryStore().keyspace("k").get("k".repeat(2000))],
  ["a malformed hash", -32000, () => blobStore(memoryStore()).get("abc")],
])("knows %s as the store's error", async (_, code, fail) => {
  expect(await fail().catch((error) => [error instanceof StoreError, error.code])).toEqual([true, code]);
});

it.each([
  ["throttling", -32005, () => failing("throttle", 1)],
  ["an outage", -32002, () => failing("error", 1)],
  ["a lost reply", -32002, () => failing("drop", -1)],
  ["a remote keyspace's refusal", -32003, remote],
])("knows %s as the store's error, with a cause for the log", async (_, code, fail) => {
  const error = await fail().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(StoreError);
  expect(error).toMatchObject({ code, cause: expect.any(Error) });
});
