import { createServer, method } from "switchboard-rpc";
import { beforeAll, expect, it } from "vitest";
import { bytes, gate, times, useDynamo } from "./setup.js";

const world = useDynamo();
const tableKeyedBy = (AttributeType) =>
  world.dynamo.createTable({
    AttributeDefinitions: [{ AttributeName: "id", AttributeType }],
    KeySchema: [{ AttributeName: "id", KeyType: "HASH" }],
  });
const key = (id) => ({ id: { N: `${id}` } });
const person = (id) => ({ ...key(id), name: { S: `Person ${id}` } });
const get = (id, options) => world.db.get(people, key(id), options);
let people;

beforeAll(async () => {
  people = await tableKeyedBy("N");
  await times(100, (id) => world.directDb.write("PutItem", { TableName: people, Item: person(id) }));
});

it.each([
  ["no middleware", async () => {}],
  ["middleware that takes a varying number of turns", async (id) => turns(id % 7)],
  ["middleware that waits for a shared lookup", () => world.store.keyspace("keys").get("key")],
])("reads a batch of 100 calls in one request, through %s", async (_, wait) => {
  const server = createServer({
    methods: { byId: method({ handler: (_params, { id }) => get(id) }) },
    middleware: [async ({ id }, next) => wait(id).then(() => next())],
  });
  const batch = Array.from({ length: 100 }, (_, id) => ({ jsonrpc: "2.0", id, method: "byId" }));
  const replies = JSON.parse(await server.handle(JSON.stringify(batch)));
  expect(replies.map(({ result }) => result)).toEqual(batch.map(({ id }) => person(id)));
  expect(world.proxy.count({ table: people })).toBe(1);
  expect(world.proxy.itemsRead({ table: people })).toBe(100);
});

async function turns(count) {
  for (let turn = 0; turn < count; turn++) await new Promise(setImmediate);
}

it("merges duplicate keys, and gives each caller its own copy", async () => {
  const found = await times(300, (n) => get(n % 100));
  expect(found[207]).toEqual(person(7));
  expect(found[207].name).not.toBe(found[7].name);
  expect([world.proxy.count(), world.proxy.itemsRead()]).toEqual([1, 100]);
});

it("splits at 100 keys, and gives undefined for those that are missing", async () => {
  const found = await times(250, get);
  expect(found).toEqual(Array.from({ length: 250 }, (_, id) => (id < 100 ? person(id) : undefined)));
  expect(world.proxy.count({ operation: "BatchGetItem" })).toBe(3);
});

it("merges gets across keyspaces, with strongly consistent reads", async () => {
  await times(50, (n) => world.store.sub(`${n}`).keyspace("k").has("a"));
  await get(1);
  const [batch, lone] = world.proxy.requests.map(({ input }) => input);
  expect([batch.RequestItems[world.table].ConsistentRead, lone.ConsistentRead]).toEqual([true, true]);
  expect(world.proxy.count()).toBe(2);
});

it("asks again for unprocessed keys, and only for those", async () => {
  world.proxy.faults = { partial: 1 };
  expect(await times(100, get)).toEqual(Array.from({ length: 100 }, (_, id) => person(id)));
  expect(world.proxy.count()).toBeGreaterThan(1);
  expect(world.proxy.itemsRead()).toBe(100);
});

it("keeps the items that arrived when the rest stay throttled", async () => {
  const before = () => Object.assign(world.proxy.faults, { throttle: 1 });
  world.proxy.inject("partial", { before });
  const outcomes = await times(10, (id) => get(id).catch(({ code }) => code));
  expect([outcomes[0], outcomes[9]]).toEqual([person(0), -32005]);
});

it("reads its own write while an earlier get of that key is still in flight", async () => {
  const space = world.store.keyspace("k");
  const [read, release] = [gate(), gate()];
  const before = () => {
    read.open();
    return release.opened;
  };
  world.proxy.inject("none", { before });
  const early = space.get("a");
  await read.opened;
  await space.put("a", bytes("new"));
  const late = space.get("a");
  release.open();
  expect([await early, (await late).value]).toEqual([undefined, bytes("new")]);
});

it("fails only the get whose key is malformed or whose signal aborted", async () => {
  const controller = new AbortController();
  const gets = [get(1), world.db.get(people, { id: { S: "one" } }), get(1, { signal: controller.signal }), get(2)];
  controller.abort();
  const outcomes = await Promise.all(gets.map((one) => one.catch(({ name }) => name)));
  expect(outcomes).toEqual([person(1), "ValidationException", "AbortError", person(2)]);
});

it("matches number keys however they are spelled, to the last digit", async () => {
  const big = "12345678901234567890123456789";
  await world.db.write("PutItem", { TableName: people, Item: person(`${big}1`) });
  const found = await Promise.all(
    ["1e1", "10.0", "010", "0.0", "0.1", "-1", `${big}1`, `${big}2`].map((id) => get(id)),
  );
  const ten = person(10);
  expect(found).toEqual([ten, ten, ten, person(0), undefined, undefined, person(`${big}1`), undefined]);
});

it("matches binary keys", async () => {
  const table = await tableKeyedBy("B");
  const Item = { id: { B: bytes("a") } };
  await world.db.write("PutItem", { TableName: table, Item });
  const found = await Promise.all(["b", "a"].map((id) => world.db.get(table, { id: { B: Buffer.from(id) } })));
  expect(found).toEqual([undefined, Item]);
});
