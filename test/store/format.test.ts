import { readFileSync } from "node:fs";
import { PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import { blobStore, dynamoStore, jsonKeyspace, sequence } from "switchboard-rpc/store";
import { expect, it } from "vitest";
import { bytes, useDynamo } from "./setup.js";

// These items stand for users' tables. Never edit them: a new format gets a new file, and these must still open.
const read = (name) => JSON.parse(readFileSync(new URL(`fixtures/${name}.json`, import.meta.url), "utf8"));
const fixture = read("format-1");
const ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
const YEAR_2100 = 4_102_444_800_123;

const world = useDynamo();

async function load(items) {
  const table = await world.dynamo.createTable();
  for (const { val, ...item } of items) {
    const Item = { ...item, ...(val && { val: { B: Buffer.from(val.B, "base64") } }) };
    await world.dynamo.client.send(new PutItemCommand({ TableName: table, Item }));
  }
  return { table, store: dynamoStore({ table, db: world.directDb }) };
}

it("opens and goes on from items in format 1", async () => {
  const { store } = await load(fixture);
  const files = store.sub("a/b").sub("100%").keyspace("files");
  const { entries } = await files.list();
  expect(entries).toMatchObject([
    { key: "empty", value: new Uint8Array() },
    { key: "é😀", value: Uint8Array.of(0, 255), expiresAt: YEAR_2100 },
  ]);
  expect(await files.put("empty", bytes("x"), { ifVersion: entries[0].version })).toBeDefined();
  expect(await files.put("expired", bytes("x"), { ifAbsent: true })).toBeDefined();
  expect((await jsonKeyspace(store.keyspace("people")).get("1")).value).toEqual({ name: "Zoë" });
  expect(await store.keyspace("counters").add("hits", 1)).toBe(8);
  expect(await sequence(store.keyspace("counters"), "ids").next()).toBe(101);

  const photos = blobStore(store.sub("photos"));
  await photos.delete(ABC, { holder: "ann" });
  expect(await photos.get(ABC)).toEqual(bytes("abc"));
  await photos.delete(ABC);
  expect(await photos.count()).toBe(0);
});

it("opens a blob of several chunks in format 1, whatever their size", async () => {
  const blobs = blobStore((await load(read("format-1-chunked"))).store);
  expect(await blobs.get((await blobs.list()).hashes[0])).toEqual(bytes("abcdefghijkl"));
});

it("writes items in format 1", async () => {
  const { table, store } = await load([]);
  const files = store.sub("a/b").sub("100%").keyspace("files");
  await files.put("empty", new Uint8Array());
  await files.put("é😀", Uint8Array.of(0, 255), { expiresAt: YEAR_2100 });
  await files.put("expired", bytes("old"), { expiresAt: 1000 });
  await jsonKeyspace(store.keyspace("people")).put("1", { name: "Zoë" });
  await store.keyspace("counters").add("hits", 7, { expiresAt: YEAR_2100 });
  await sequence(store.keyspace("counters"), "ids").next();
  for (const holder of ["ann", undefined]) await blobStore(store.sub("photos")).put(bytes("abc"), { holder });

  const { Items } = await world.dynamo.client.send(new ScanCommand({ TableName: table }));
  expect(Items.map(withoutRandomParts).sort()).toEqual(fixture.map(withoutRandomParts).sort());
});

function withoutRandomParts({ val, ...item }) {
  const attributes = Object.entries({ ...item, val: val && Buffer.from(val.B, "base64").toString("latin1") });
  return JSON.stringify(attributes.sort(([a], [b]) => a.localeCompare(b))).replace(/\w{8}(-\w{4}){3}-\w{12}/g, "UUID");
}

it("refuses a later format by name, and does not misread it", async () => {
  const { store } = await load(fixture.map((item) => ({ ...item, fmt: { N: "2" } })));
  await expect(store.keyspace("people").get("1")).rejects.toThrow("newer switchboard-rpc");
  await expect(store.keyspace("counters").add("hits", 1)).rejects.toThrow("newer switchboard-rpc");
  await jsonKeyspace(store.keyspace("manifests")).put(ABC, { format: 2 });
  await expect(blobStore(store).get(ABC)).rejects.toThrow("is in format 2");
});
