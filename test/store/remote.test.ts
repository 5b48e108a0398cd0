import { createServer, RpcError } from "switchboard-rpc";
import { createClient } from "switchboard-rpc/client";
import { createHandler } from "switchboard-rpc/lambda";
import { keyspaceContract, keyspaceMethods, memoryStore, remoteKeyspace } from "switchboard-rpc/store";
import { describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../support/serve.js";
import { bytes, intercepted, times, useDynamo } from "./setup.js";

const world = useDynamo();

async function mount(space, options, limits) {
  const server = createServer({ methods: { app: { files: keyspaceMethods(space, options) } }, limits });
  const { url, stop } = await serve(createHandler(server));
  onTestFinished(stop);
  const client = createClient({ url });
  return { client, remote: remoteKeyspace(client, "app.files") };
}

describe.each([
  ["memory", memoryStore],
  ["DynamoDB", () => world.direct],
])("a keyspace in %s, over HTTP", (_, open) => {
  it.each(keyspaceContract.map(({ name, run }) => [name, run]))("%s", async (_, run) =>
    run((await mount(open().keyspace("k"))).remote),
  );
});

it("turns 100 remote gets into one DynamoDB request", async () => {
  const { remote } = await mount(world.store.keyspace("k"));
  await times(100, (n) => remote.get(`${n}`));
  expect(world.proxy.count()).toBe(1);
});

it("reads more at once than one reply can carry, but gives up on a value that never fits", async () => {
  const space = memoryStore().keyspace("k");
  await times(10, (n) => space.put(`${n}`, new Uint8Array(3000).fill(n)));
  await space.put("huge", new Uint8Array(20_000));
  const { remote } = await mount(space, {}, { responseBytes: 15_000 });
  expect(await times(10, (n) => remote.get(`${n}`))).toEqual(await times(10, (n) => space.get(`${n}`)));
  await expect(remote.get("huge")).rejects.toMatchObject({ code: -32005, data: { limit: "responseBytes" } });
});

it("repeats a read after an outage, but not an addition", async () => {
  const seen = [];
  const failOnce = (operation) => {
    seen.push(operation);
    if (seen.filter((one) => one === operation).length === 1) throw RpcError.resourceUnavailable();
  };
  const { remote } = await mount(intercepted(memoryStore(), failOnce).keyspace("k"));
  await expect(remote.add("n", 1)).rejects.toMatchObject({ code: -32002 });
  expect([await remote.has("n"), seen]).toEqual([false, ["add", "has", "has"]]);
});

it("has no writing methods when it is read-only", async () => {
  const space = memoryStore().keyspace("k");
  await space.put("a", bytes("kept"));
  const { remote } = await mount(space, { readOnly: true });
  const writes = [remote.put("a", bytes("")), remote.delete("a"), remote.add("n", 1)];
  expect(await Promise.all(writes.map((write) => write.catch(({ code }) => code)))).toEqual([-32601, -32601, -32601]);
  expect((await remote.list()).entries).toMatchObject([{ key: "a", value: bytes("kept") }]);
});

it.each(["+/8=", "+/8", "-_8", "+/\r\n8=\n"])("reads the base64 %j from any client", async (value) => {
  const { client, remote } = await mount(memoryStore().keyspace("k"));
  await client.call("app.files.put", ["a", value]);
  expect((await remote.get("a")).value).toEqual(Uint8Array.of(0xfb, 0xff));
});

it.each([
  [{ key: "a", value: "not base64!" }, -32602],
  [{ key: "a", value: "AA==AA==" }, -32602],
  [{ key: "a", value: "AAAAA" }, -32602],
  [{ key: 1, value: "" }, -32602],
  [{ key: "a", value: "", ifAbsent: "yes" }, -32602],
  [{ key: "a", value: "", expiresAt: -1 }, -32000],
  [{ key: "", value: "" }, -32000],
  [{ key: "é".repeat(513), value: "" }, -32005],
])("checks the params of other clients on the server (%#)", async (params, code) => {
  const { client, remote } = await mount(memoryStore().keyspace("k"));
  await expect(client.call("app.files.put", params)).rejects.toMatchObject({ code });
  expect(await remote.count()).toBe(0);
});

it("describes its params in discovery", async () => {
  const { client } = await mount(memoryStore().keyspace("k"));
  const { methods } = await client.call("rpc.discover");
  const { params } = methods.find(({ name }) => name === "app.files.add");
  expect(params.map(({ name, required = false, schema }) => [name, required, schema.type])).toEqual([
    ["key", true, "string"],
    ["amount", true, "integer"],
    ["expiresAt", false, "integer"],
  ]);
});
