import { memoryStore, sequence } from "switchboard-rpc/store";
import { expect, it } from "vitest";
import { times, useDynamo } from "./setup.js";

const world = useDynamo();
const upTo = (length, first = 1) => Array.from({ length }, (_, index) => first + index);

it("serves 100 callers at once with one counter update, wherever the block stands", async () => {
  const ids = sequence(world.store.keyspace("k"), "id");
  expect(await ids.next()).toBe(1);
  world.proxy.reset();
  expect(await times(100, () => ids.next())).toEqual(upTo(100, 2));
  expect(world.proxy.count()).toBe(1);
});

it("reserves more than a block when more callers are waiting", async () => {
  const ids = sequence(world.store.keyspace("k"), "id", { blockSize: 5 });
  expect(await times(1000, () => ids.next())).toEqual(upTo(1000));
  expect(world.proxy.count()).toBe(2);
});

it("gives racing instances distinct numbers, increasing within each", async () => {
  const drawn = await times(6, async () => {
    const ids = sequence(world.store.keyspace("k"), "id", { blockSize: 4 });
    const own = [];
    while (own.length < 20) own.push(await ids.next());
    return own;
  });
  expect(new Set(drawn.flat()).size).toBe(120);
  for (const own of drawn) expect(own).toEqual(own.toSorted((a, b) => a - b));
});

it("fails those waiting when a block cannot be reserved, and then recovers", async () => {
  const ids = sequence(world.store.keyspace("k"), "id");
  world.proxy.inject("denied");
  expect(await times(2, () => ids.next().catch(({ name }) => name))).toEqual(Array(2).fill("AccessDeniedException"));
  expect(await ids.next()).toBe(1);
});

it("goes on serving others when one caller aborts", async () => {
  const ids = sequence(memoryStore().keyspace("k"), "id");
  const controller = new AbortController();
  const waiting = [ids.next({ signal: controller.signal }).catch(({ name }) => name), ids.next()];
  controller.abort();
  expect(await Promise.all(waiting)).toEqual(["AbortError", 1]);
});

it.each([0, -1, 1.5])("refuses a block size of %s", (blockSize) => {
  expect(() => sequence(memoryStore().keyspace("k"), "id", { blockSize })).toThrow("blockSize must be a positive");
});
