import { once } from "node:events";
import { createServer } from "node:http";
import { RpcError } from "switchboard-rpc";
import { blobStore, dynamodb, dynamoStore, sequence } from "switchboard-rpc/store";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { startFaultProxy } from "../support/fault-proxy.js";
import { bytes, times, useDynamo } from "./setup.js";

const world = useDynamo();
const space = () => world.store.keyspace("k");
const direct = () => world.direct.keyspace("k");

describe("a reply lost after the write was applied", () => {
  it("does not turn a creation or a put at a version into a conflict", async () => {
    world.proxy.inject("drop");
    const first = await space().put("a", bytes("one"), { ifAbsent: true });
    world.proxy.inject("drop");
    const second = await space().put("a", bytes("two"), { ifVersion: first });
    expect(await direct().get("a")).toEqual({ key: "a", value: bytes("two"), version: second });
    expect(world.proxy.count({ operation: "PutItem" })).toBe(4);
  });

  it("does not turn a delete at a version into a conflict", async () => {
    const ifVersion = await space().put("a", bytes("one"));
    world.proxy.inject("drop");
    expect(await space().delete("a", { ifVersion })).toBe(true);
  });

  it("is an unknown outcome, not a conflict, once another writer has got in between", async () => {
    const before = () => direct().put("a", bytes("theirs"));
    world.proxy.inject("drop", { before });
    await expect(space().put("a", bytes("mine"), { ifAbsent: true })).rejects.toMatchObject({ code: -32002 });
    world.proxy.inject("drop", { before });
    const ifVersion = (await direct().get("a")).version;
    await expect(space().delete("a", { ifVersion })).rejects.toMatchObject({ code: -32002 });
    expect((await direct().get("a")).value).toEqual(bytes("theirs"));
  });

  it("does not bring back a version that was deleted meanwhile", async () => {
    let seen;
    const before = async () => {
      seen = (await direct().get("a")).version;
      await direct().delete("a");
    };
    world.proxy.inject("drop", { before });
    await space().put("a", bytes("one"), { ifAbsent: true });
    expect(await direct().delete("a", { ifVersion: seen })).toBe(false);
  });

  it("counts an addition once, or twice if another came between", async () => {
    world.proxy.inject("drop");
    expect(await space().add("n", 10)).toBe(10);
    world.proxy.inject("drop", { before: () => direct().add("n", 1) });
    expect(await space().add("n", 10)).toBe(31);
  });

  it("never repeats a subtraction", async () => {
    world.proxy.inject("drop", { before: () => direct().add("n", 1) });
    await expect(space().add("n", -10)).rejects.toMatchObject({ code: -32002 });
    expect(await direct().add("n", 0)).toBe(-9);
  });

  it("leaves the verdict on an application's own write to its recover function", async () => {
    const create = (sk, options) => {
      world.proxy.inject("drop");
      const Item = { pk: { S: world.name }, sk: { S: sk } };
      const input = { TableName: world.table, Item, ConditionExpression: "attribute_not_exists(pk)" };
      return world.db.write("PutItem", input, options);
    };
    await expect(create("a")).rejects.toMatchObject({ code: -32002 });
    expect(await create("b", { recover: async () => ({ Attributes: {} }) })).toEqual({ Attributes: {} });
  });
});

describe("failures", () => {
  it.each([
    ["a request timeout", (response) => response.writeHead(408).end('{"__type":"x#RequestTimeoutException"}')],
    ["a proxy's error page", (response) => response.writeHead(503).end("<h1>Unavailable</h1>")],
    ["a reply that is not HTTP", (response) => response.socket.end("noise\r\n\r\n")],
  ])("tries again after %s", async (_, fail) => {
    const answer = vi.fn((response) => response.end("{}")).mockImplementationOnce(fail);
    const server = createServer((request, response) => request.resume().on("end", () => answer(response)));
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => server.close().closeAllConnections());
    const db = world.connect({
      client: { ...world.dynamo.config, endpoint: `http://127.0.0.1:${server.address().port}` },
    });
    expect(await db.get("table", { pk: { S: "a" } })).toBeUndefined();
    expect(answer).toHaveBeenCalledTimes(2);
  });

  it("still reports a true conflict after throttling, which applies nothing", async () => {
    await space().put("a", bytes("one"));
    world.proxy.inject("throttle");
    expect(await space().put("a", bytes("two"), { ifAbsent: true })).toBeUndefined();
  });

  it("turns lasting throttling into -32005 with a time to wait", async () => {
    world.proxy.faults = { throttle: 1 };
    const error = await space()
      .add("n", 1)
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(RpcError);
    expect(error).toMatchObject({ code: -32005, data: { limit: "storage", executed: true } });
    expect(error.data.retryAfterMs).toBeGreaterThan(0);
    expect(world.proxy.count()).toBe(6);
  });

  it.each(["error", "drop", "hang"])("turns a lasting %s into -32002", async (fault) => {
    world.proxy.faults = { [fault]: 1 };
    const hurried = world.open(world.connect({ timeoutMs: 200 })).keyspace("k");
    await expect(hurried.get("a")).rejects.toMatchObject({ code: -32002, cause: expect.any(Error) });
  });

  it("turns a refused connection into -32002", async () => {
    const gone = await startFaultProxy(world.dynamo.endpoint);
    await gone.stop();
    const db = world.connect({ client: { ...world.dynamo.config, endpoint: gone.endpoint }, timeoutMs: 200 });
    await expect(world.open(db).keyspace("k").count()).rejects.toMatchObject({ code: -32002 });
  });

  it("leaves a missing grant or table as the SDK's error, without a retry", async () => {
    world.proxy.inject("denied");
    await expect(space().get("a")).rejects.toMatchObject({ name: "AccessDeniedException" });
    const missing = dynamoStore({ table: "missing", db: world.db }).keyspace("k");
    await expect(missing.put("a", bytes(""))).rejects.toMatchObject({ name: "ResourceNotFoundException" });
    expect(world.proxy.count()).toBe(2);
  });

  it("stops waiting, with the signal's reason, when it aborts", async () => {
    const controller = new AbortController();
    world.proxy.inject("hang", { before: () => controller.abort(new Error("too late")) });
    await expect(space().put("a", bytes(""), { signal: controller.signal })).rejects.toThrow("too late");
    expect(world.proxy.count()).toBe(1);
  });
});

describe("configuration", () => {
  it("reads SWITCHBOARD_STATE_TABLE on first use, and names it when it is not set", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv("SWITCHBOARD_STATE_TABLE", undefined);
    const counters = dynamoStore({ db: world.db }).keyspace(world.name);
    await expect(counters.add("n", 1)).rejects.toThrow("SWITCHBOARD_STATE_TABLE is not set");
    vi.stubEnv("SWITCHBOARD_STATE_TABLE", world.table);
    expect(await counters.add("n", 1)).toBe(1);
  });

  it("shares one default connection", () => {
    expect(dynamodb()).toBe(dynamodb());
  });
});

it("loses no acknowledged write, repeats no id and never under-counts, under every fault at once", async () => {
  world.proxy.faults = { throttle: 0.1, error: 0.1, drop: 0.15, partial: 0.5 };
  const ids = [];
  const records = [];
  const photos = [];
  let additions = 0;
  const tolerate = (error) => expect([-32002, -32005]).toContain(error.code);

  await times(4, async (instance) => {
    const store = world.open();
    const people = sequence(store.keyspace("k"), "ids", { blockSize: 3 });
    const work = async (turn) => {
      const id = await people.next();
      ids.push(id);
      const version = await store.keyspace("people").put(`${id}`, bytes(`${instance}`), { ifAbsent: true });
      records.push({ key: `${id}`, value: bytes(`${instance}`), version });
      await store.keyspace("k").add("n", 1);
      additions++;
      if (turn % 3 > 0) return;
      const blobs = blobStore(store.sub("photos"));
      const hash = await blobs.put(bytes(`${turn}`), { holder: `${id}` });
      if (instance === 0) photos.push([hash, bytes(`${turn}`)]);
      else await blobs.delete(hash, { holder: `${id}` });
    };
    for (let round = 0; round < 4; round++) await times(8, (n) => work(round * 8 + n).catch(tolerate));
  });
  const met = world.proxy.requests.map(({ fault }) => fault);
  world.proxy.faults = { partial: 1 };

  expect(met).toEqual(expect.arrayContaining(["throttle", "error", "drop"]));
  expect(records.length).toBeGreaterThan(100);
  expect(new Set(ids).size).toBe(ids.length);
  expect(await times(records.length, (n) => world.store.keyspace("people").get(records[n].key))).toEqual(records);
  expect(await direct().add("n", 0)).toBeGreaterThanOrEqual(additions);
  expect(photos.length).toBeGreaterThan(3);
  for (const [hash, data] of photos) expect(await blobStore(world.direct.sub("photos")).get(hash)).toEqual(data);
});
