import { createServer, method, RpcError } from "switchboard-rpc";
import { blobStore, memoryStore, tieredBlobs } from "switchboard-rpc/store";
import { describe, expect, it } from "vitest";
import { bytes, gate, times } from "./setup.js";

/** Tiers over real blobs, whose writes wait for `writable` and fail for the text "bad". */
function setup(options = {}) {
  const slow = blobStore(memoryStore());
  const writable = gate();
  const seen = { puts: 0, gets: 0 };
  const hooks = { afterGet: async () => {} };
  const tiered = tieredBlobs(
    {
      ...slow,
      async put(data, options) {
        seen.puts++;
        await writable.opened;
        if (Buffer.from(data).toString() === "bad") throw RpcError.resourceUnavailable();
        return slow.put(data, options);
      },
      async get(hash) {
        seen.gets++;
        const data = await slow.get(hash);
        await hooks.afterGet();
        return data;
      },
    },
    options,
  );
  return { slow, tiered, writable, seen, hooks };
}

/** Whether a promise is still pending after work that takes longer than it would. */
async function isWaiting(promise) {
  const other = blobStore(memoryStore());
  for (const text of ["a", "b", "c"]) await other.put(bytes(text));
  return Promise.race([promise.then(() => false), new Promise((resolve) => setImmediate(resolve, true))]);
}

it("fills the cache on reading, and forgets the least recently used", async () => {
  const { slow, tiered, seen } = setup({ cacheBytes: 25_000 });
  const [a, b, c] = await times(3, (n) => slow.put(new Uint8Array(10_000).fill(n)));
  const huge = await slow.put(new Uint8Array(30_000));
  const misses = [];
  for (const hash of [a, b, a, c, huge, a, c, b, huge]) {
    const before = seen.gets;
    await tiered.get(hash);
    if (seen.gets > before) misses.push(hash);
  }
  expect(misses).toEqual([a, b, c, huge, b, huge]);
});

it("shows buffered blobs to get, has, list and count before they are stored", async () => {
  const { slow, tiered } = setup();
  const stored = await times(4, (n) => slow.put(bytes(`${n}`)));
  const buffered = await times(4, (n) => tiered.put(bytes(`${n + 3}`)));
  expect([await slow.has(buffered[1]), await tiered.has(buffered[1])]).toEqual([false, true]);
  expect([await tiered.get(buffered[1]), await tiered.count()]).toEqual([bytes("4"), 7]);
  const listed = [];
  for (let from = ""; from !== undefined; ) {
    const page = await tiered.list({ from, limit: 2 });
    listed.push(...page.hashes);
    from = page.next;
  }
  expect(listed).toEqual([...new Set([...stored, ...buffered])].sort());
});

it.each(["sync", "close"])("%s waits for the buffer to drain", async (name) => {
  const { slow, tiered, writable } = setup();
  void tiered.put(bytes("a"));
  const draining = tiered[name]();
  expect(await isWaiting(draining)).toBe(true);
  writable.open();
  await draining;
  expect(await slow.count()).toBe(1);
});

it("refuses puts once closed", async () => {
  const { tiered } = setup();
  await tiered.close();
  await expect(tiered.put(bytes("a"))).rejects.toThrow("closed");
});

it("reports a failed write to the next sync, and stops showing the blob", async () => {
  const { tiered, writable } = setup();
  const hash = await tiered.put(bytes("bad"));
  writable.open();
  await expect(tiered.sync()).rejects.toMatchObject({ code: -32002 });
  expect([await tiered.get(hash), await tiered.sync()]).toEqual([undefined, undefined]);
});

it("makes puts wait while the buffer is full, and drops one that is aborted meanwhile", async () => {
  const { slow, tiered, writable, seen } = setup({ bufferBytes: 10 });
  const controller = new AbortController();
  await tiered.put(bytes("12345678"));
  const aborted = tiered.put(bytes("never"), { signal: controller.signal });
  const larger = tiered.put(bytes("larger than the whole buffer"));
  expect([await isWaiting(larger), seen.puts]).toEqual([true, 1]);
  controller.abort();
  await expect(aborted).rejects.toMatchObject({ name: "AbortError" });
  writable.open();
  await tiered.sync();
  expect([await slow.has(await larger), await slow.count()]).toEqual([true, 2]);
});

it("buffers at most 100 blobs, however small", async () => {
  const { tiered } = setup();
  await times(100, (n) => tiered.put(bytes(`${n}`)));
  expect(await isWaiting(tiered.put(bytes("")))).toBe(true);
});

it("does not let a write in flight undo a delete", async () => {
  const { slow, tiered, writable } = setup();
  const hash = await tiered.put(bytes("a"));
  const deleting = tiered.delete(hash);
  expect(await isWaiting(deleting)).toBe(true);
  writable.open();
  await Promise.all([deleting, tiered.sync()]);
  expect([await slow.has(hash), await tiered.get(hash)]).toEqual([false, undefined]);
});

it("does not let a read in flight undo a delete", async () => {
  const { slow, tiered, hooks } = setup();
  const hash = await slow.put(bytes("a"));
  hooks.afterGet = () => tiered.delete(hash);
  expect(await tiered.get(hash)).toEqual(bytes("a"));
  expect(await tiered.get(hash)).toBeUndefined();
});

describe("as middleware", () => {
  function serve(tiered, handler, ids) {
    const server = createServer({ methods: { save: method({ handler }) }, middleware: [tiered.middleware] });
    const batch = ids.map((id) => ({ jsonrpc: "2.0", id, method: "save" }));
    return server.handle(JSON.stringify(batch)).then((text) => text && JSON.parse(text));
  }

  it("drains before the reply, and fails only the call whose write failed", async () => {
    const { slow, tiered, writable } = setup();
    const replying = serve(tiered, (_, { id }) => tiered.put(bytes(id)), ["good", "bad"]);
    expect(await isWaiting(replying)).toBe(true);
    writable.open();
    const [good, bad] = await replying;
    expect([await slow.has(good.result), bad.error.code]).toEqual([true, -32002]);
  });

  it("drains for a notification that throws without awaiting its put", async () => {
    const { slow, tiered, writable } = setup();
    const careless = () => {
      void tiered.put(bytes("a"));
      throw RpcError.invalidInput();
    };
    const replying = serve(tiered, careless, [undefined]);
    expect(await isWaiting(replying)).toBe(true);
    writable.open();
    await replying;
    expect(await slow.count()).toBe(1);
  });

  it("lets a call handle its own failed write through sync", async () => {
    const { tiered, writable } = setup();
    writable.open();
    const handler = async (_, { id }) => {
      await tiered.put(bytes(id));
      return tiered.sync().then(
        () => "stored",
        () => "handled",
      );
    };
    expect(await serve(tiered, handler, ["good", "bad"])).toMatchObject([{ result: "stored" }, { result: "handled" }]);
  });
});
