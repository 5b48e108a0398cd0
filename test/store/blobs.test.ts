import { createHash } from "node:crypto";
import fc from "fast-check";
import { blobStore, memoryStore } from "switchboard-rpc/store";
import { expect, it } from "vitest";
import { seededRandom } from "../support/fault-proxy.js";
import { bytes, gate, intercepted, times, useDynamo } from "./setup.js";

const world = useDynamo();
const hashOf = (data) => createHash("sha256").update(data).digest("hex");
const photo = new Uint8Array(2 ** 20).map((_, index) => index % 251);
const hash = hashOf(photo);
const chunksOf = (store, name = hash) => store.sub("chunks").keyspace(name);
const isChunk = (path) => path.startsWith("/chunks/");
const writesManifest = ({ input }) => input.Item?.pk.S.endsWith("/manifests") === true;

it("stores the bytes once however many hold them, and reads 1 MiB in two requests", async () => {
  const blobs = blobStore(world.store);
  await blobs.put(photo, { holder: "first" });
  await times(20, (n) => blobs.put(photo, { holder: `${n}` }));
  expect(world.proxy.requests.filter(({ input }) => input.Item?.pk.S.includes("/chunks/"))).toHaveLength(4);
  world.proxy.reset();
  expect(hashOf(await blobs.get(hash))).toBe(hash);
  expect(world.proxy.count()).toBe(2);
});

it("shows nothing of a blob until its last chunk is stored", async () => {
  const store = memoryStore();
  const [reached, release] = [gate(), gate()];
  const slow = intercepted(store, (_, path, key) => {
    if (!isChunk(path) || !key.endsWith(".3")) return;
    reached.open();
    return release.opened;
  });
  const writing = blobStore(slow).put(photo);
  await reached.opened;
  const blobs = blobStore(store);
  expect([await blobs.get(hash), await blobs.has(hash), await blobs.count()]).toEqual([undefined, false, 0]);
  release.open();
  expect(await blobs.has(await writing)).toBe(true);
});

it.each([
  ["altered", (chunks, key) => chunks.put(key, bytes("other"))],
  ["missing", (chunks, key) => chunks.delete(key)],
])("refuses to return a blob with a chunk %s", async (_, damage) => {
  const store = memoryStore();
  await blobStore(store).put(photo);
  await damage(chunksOf(store), (await chunksOf(store).list()).entries[1].key);
  await expect(blobStore(store).get(hash)).rejects.toThrow(`Blob ${hash} is damaged`);
});

it("takes back a failed put, but not an earlier one by the same holder", async () => {
  const store = memoryStore();
  const failing = (when) =>
    blobStore(intercepted(store, (...step) => when(...step) && Promise.reject(new Error("no"))));
  const noLastChunk = failing((operation, path, key) => operation === "put" && isChunk(path) && key.endsWith(".3"));
  await expect(noLastChunk.put(photo)).rejects.toThrow("no");
  expect([await chunksOf(store).count(), await store.sub("holders").keyspace(hash).count()]).toEqual([0, 0]);

  await blobStore(store).put(photo);
  await expect(failing((operation, path) => operation === "put" && path === "/manifests").put(photo)).rejects.toThrow();
  expect(await blobStore(store).has(hash)).toBe(true);
});

it.each([
  ["delete", (blobs) => blobs.delete(hash), 0],
  ["put", (blobs) => blobs.put(photo), 4],
])("hides a blob whose erasure was interrupted, which the next %s finishes", async (_, next, chunks) => {
  const store = memoryStore();
  const blobs = blobStore(store);
  await blobs.put(photo);
  const broken = intercepted(store, (_, path, key) => isChunk(path) && key.endsWith(".2") && Promise.reject("no"));
  await expect(blobStore(broken).delete(hash)).rejects.toBe("no");
  expect([await blobs.get(hash), await blobs.has(hash), await blobs.count()]).toEqual([undefined, false, 0]);
  await next(blobs);
  expect(await chunksOf(store).count()).toBe(chunks);
});

it("stores the bytes again when a resent write brought back the manifest of an erased blob", async () => {
  const blobs = blobStore(world.direct);
  const data = bytes("abc");
  world.proxy.inject("drop", { only: writesManifest, before: () => blobs.delete(hashOf(data)) });
  await blobStore(world.store).put(data);
  expect(world.proxy.count({ only: writesManifest })).toBe(2);
  expect(await blobs.get(await blobs.put(data, { holder: "another" }))).toEqual(data);
});

it.each([
  ["the first copy", "drop", []],
  ["a copy that comes second", "error", []],
  ["a further holder", "drop", ["earlier"]],
])("stores %s once when a reply is lost and another holder gets in before the retry", async (_, fault, earlier) => {
  const blobs = blobStore(world.direct);
  const data = bytes("abc");
  for (const holder of earlier) await blobs.put(data, { holder });
  world.proxy.inject(fault, { only: writesManifest, before: () => blobs.put(data, { holder: "other" }) });
  const name = await blobStore(world.store).put(data);
  for (const holder of [...earlier, "other"]) await blobs.delete(name, { holder });
  expect([await blobs.get(name), await chunksOf(world.direct, name).count()]).toEqual([data, 1]);
});

it.each([
  ["marked", writesManifest],
  ["deleted", ({ operation, input }) => operation === "DeleteItem" && input.Key.pk.S.endsWith("/manifests")],
])("lets go of a blob that another holder stores again just after it was %s, with the reply lost", async (_, only) => {
  const blobs = blobStore(world.direct);
  const data = bytes("abc");
  const name = await blobs.put(data);
  world.proxy.inject("drop", { only, before: () => blobs.put(data, { holder: "other" }) });
  await blobStore(world.store).delete(name);
  expect([await blobs.get(name), await chunksOf(world.direct, name).count()]).toEqual([data, 1]);
});

it("harms no holder and leaves nothing behind, however puts, gets and deletes interleave", async () => {
  const data = bytes("the same picture");
  const name = hashOf(data);
  const race = async (seed, keep) => {
    const random = seededRandom(seed);
    const store = memoryStore();
    // Mostly short delays with the odd long one, so that one party can stall through several steps of the others.
    const delay = async () => {
      for (let turns = Math.floor(random() ** 6 * 40); turns > 0; turns--) await new Promise(setImmediate);
    };
    const blobs = blobStore(intercepted(store, delay));
    await times(keep.length, async (n) => {
      for (const stays of [false, keep[n]]) {
        await blobs.put(data, { holder: `${n}` });
        expect(await blobs.get(name)).toEqual(data);
        if (!stays) await blobs.delete(name, { holder: `${n}` });
        expect([data, undefined]).toContainEqual(await blobs.get(name));
      }
    });
    const copies = keep.includes(true) ? 1 : 0;
    expect([await store.keyspace("manifests").count(), await chunksOf(store, name).count()]).toEqual([copies, copies]);
  };
  const keepers = fc.array(fc.boolean(), { minLength: 2, maxLength: 3 });
  await fc.assert(fc.asyncProperty(fc.noBias(fc.integer()), keepers, race), { seed: 4, numRuns: 300 });
});
