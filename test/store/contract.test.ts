import fc from "fast-check";
import {
  blobContract,
  blobStore,
  jsonKeyspace,
  keyspaceContract,
  memoryStore,
  storeLimits,
  tieredBlobs,
} from "switchboard-rpc/store";
import { describe, expect, it } from "vitest";
import { bytes, useDynamo } from "./setup.js";

const world = useDynamo();
const cases = (contract) => contract.map(({ name, run }) => [name, run]);

describe.each([
  ["memory", memoryStore],
  ["DynamoDB", () => world.direct],
])("%s", (_, open) => {
  it.each(cases(keyspaceContract))("keyspace: %s", (_, run) => run(open().keyspace("k")));
  it.each(cases(blobContract))("blobs: %s", (_, run) => run(blobStore(open())));
  it.each(cases(blobContract))("tiered blobs: %s", async (_, run) => {
    const tiered = tieredBlobs(blobStore(open()), { cacheBytes: 1000, bufferBytes: 1000 });
    await run(tiered);
    await tiered.close();
  });

  it("keeps different paths of names apart", async () => {
    const name = fc.string({ unit: fc.constantFrom("a", "/", "%", "%2F", "%25", "\0"), maxLength: 2 });
    const paths = fc.sample(fc.array(name, { minLength: 1, maxLength: 3 }), { seed: 1, numRuns: 80 });
    paths.push(["a/a"], ["a", "a"], ["a%2Fa"], ["a/", ""], ["a", "/"], [""], ["", ""]);
    const distinct = [...new Map(paths.map((path) => [JSON.stringify(path), path])).values()];
    const store = open();
    const at = (path) =>
      path
        .slice(0, -1)
        .reduce((parent, each) => parent.sub(each), store)
        .keyspace(path.at(-1));
    for (const path of distinct) expect(await at(path).add("n", 1), JSON.stringify(path)).toBe(1);
    expect(await at(["a", "a"]).add("n", 1)).toBe(2);
  });

  it("refuses names that are too long or not Unicode", () => {
    const half = "é".repeat(storeLimits.nameBytes / 4);
    expect(() => open().sub(half).keyspace(half)).toThrow("nameBytes");
    expect(() => open().sub("\udc00")).toThrow("Invalid input");
  });
});

it("fits the longest names, key and value in one DynamoDB item", async () => {
  const space = world.direct.keyspace("n".repeat(storeLimits.nameBytes - world.name.length - 2));
  const key = "k".repeat(storeLimits.keyBytes);
  const version = await space.put(key, new Uint8Array(storeLimits.valueBytes), { expiresAt: 8.64e15 });
  expect((await space.get(key)).version).toBe(version);
});

describe("a JSON keyspace, seen as the text of its values", () => {
  function open() {
    const typed = jsonKeyspace(memoryStore().keyspace("k"));
    const encode = (entry) => entry && { ...entry, value: bytes(JSON.stringify(entry.value)) };
    return {
      ...typed,
      put: (key, value, options) => typed.put(key, JSON.parse(Buffer.from(value).toString()), options),
      get: (key, options) => typed.get(key, options).then(encode),
      list: (options) => typed.list(options).then((page) => ({ ...page, entries: page.entries.map(encode) })),
    };
  }
  it.each(cases(keyspaceContract).filter(([name]) => name !== "keeps any bytes, or none"))("%s", (_, run) =>
    run(open()),
  );
});

it.each([
  [
    "conditions",
    (space) => ({ put: (key, value) => space.put(key, value) }),
    "lets one of several racing creations win",
  ],
  ["deletes", () => ({ delete: async () => true }), "deletes, if asked only at a version"],
  ["paging", (space) => ({ list: () => space.list() }), "lists in UTF-8 order, from a key, in pages"],
])("the contract fails a keyspace that ignores %s", async (_, flaw, rule) => {
  const space = memoryStore().keyspace("k");
  const { run } = keyspaceContract.find(({ name }) => name === rule);
  await expect(run({ ...space, ...flaw(space) })).rejects.toThrow("Expected");
});
