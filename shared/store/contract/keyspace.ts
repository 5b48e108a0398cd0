import type { Keyspace } from "../keyspace.js";
import { storeLimits } from "../limits.js";
import { aborts, type ContractCase, refused, same, times } from "./check.js";

const PAST = 1000;
const FUTURE = 4_102_444_800_123;

// Values are JSON text where they can be, so that a typed wrapper can be held to the same rules.
const text = (value: string) => new TextEncoder().encode(JSON.stringify(value));
const ofSize = (bytes: number) => text("x".repeat(bytes - 2));
const read = async (space: Keyspace, key: string) => (await space.get(key))?.value;

async function pages(space: Keyspace, limit?: number, start?: string): Promise<string[][]> {
  const found: string[][] = [];
  let from = start;
  do {
    const page = await space.list({ from, limit });
    found.push(page.entries.map(({ key }) => key));
    from = page.next;
  } while (from !== undefined);
  return found;
}

/** The rules that every `Keyspace` keeps, for any test runner. Give each case a new, empty keyspace. */
export const keyspaceContract: readonly ContractCase<Keyspace>[] = [
  {
    name: "starts empty",
    async run(space) {
      same([await space.get("a"), await space.has("a"), await space.count()], [undefined, false, 0]);
      same(await space.list(), { entries: [] });
    },
  },
  {
    name: "reads back what was last put, with its version and expiry",
    async run(space) {
      await space.put("a", text("one"), { expiresAt: FUTURE });
      same((await space.get("a"))?.expiresAt, FUTURE);
      const version = await space.put("a", text("two"));
      for (const entry of [await space.get("a"), (await space.list()).entries[0]]) {
        same([entry?.key, entry?.version, entry?.expiresAt], ["a", version, undefined]);
        same(entry?.value, text("two"));
      }
      same([await space.has("a"), await space.has("A"), await space.count()], [true, false, 1]);
    },
  },
  {
    name: "keeps any bytes, or none",
    async run(space) {
      for (const value of [Uint8Array.from({ length: 256 }, (_, byte) => byte).subarray(1), new Uint8Array()]) {
        await space.put("a", value);
        same(await read(space, "a"), value);
      }
    },
  },
  {
    name: "shares no memory with its callers",
    async run(space) {
      const value = text("one");
      const writing = space.put("a", value);
      value.fill(0);
      await writing;
      const [first, second] = await times(2, () => read(space, "a"));
      first?.fill(0);
      same(second, text("one"));
      same(await read(space, "a"), text("one"));
    },
  },
  {
    name: "lets one of several racing creations win",
    async run(space) {
      const versions = await times(8, (n) => space.put("a", text(`${n}`), { ifAbsent: true }));
      same(versions.filter(Boolean).length, 1);
      same(await read(space, "a"), text(`${versions.findIndex(Boolean)}`));
    },
  },
  {
    name: "lets one of several racing puts at a version win",
    async run(space) {
      const ifVersion = await space.put("a", text("first"));
      const versions = await times(8, (n) => space.put("a", text(`${n}`), { ifVersion }));
      same(versions.filter(Boolean).length, 1);
      same(await read(space, "a"), text(`${versions.findIndex(Boolean)}`));
      same(await space.put("b", text("x"), { ifVersion }), undefined);
      same(await space.put("a", text("x"), { ifVersion: "" }), undefined);
    },
  },
  {
    name: "deletes, if asked only at a version",
    async run(space) {
      const stale = await space.put("a", text("one"));
      const current = await space.put("a", text("one"));
      same([await space.delete("a", { ifVersion: stale }), await space.has("a")], [false, true]);
      same([await space.delete("a", { ifVersion: current }), await space.has("a")], [true, false]);
      same([await space.delete("a", { ifVersion: current }), await space.delete("a")], [false, true]);
      await space.put("a", text("two"));
      same([await space.delete("a"), await space.has("a")], [true, false]);
    },
  },
  {
    name: "never repeats a version, even for a key that was deleted",
    async run(space) {
      const first = await space.put("a", text("one"));
      await space.delete("a");
      await space.put("a", text("one"));
      same(await space.put("a", text("late"), { ifVersion: first }), undefined);
    },
  },
  {
    name: "treats an expired entry as absent",
    async run(space) {
      const ifVersion = await space.put("a", text("old"), { expiresAt: PAST });
      same([await space.get("a"), await space.has("a"), await space.count()], [undefined, false, 0]);
      same(await space.list(), { entries: [] });
      same(
        [await space.put("a", text("x"), { ifVersion }), await space.delete("a", { ifVersion })],
        [undefined, false],
      );
      await space.put("a", text("new"), { ifAbsent: true, expiresAt: FUTURE });
      same(await space.put("a", text("newer"), { ifAbsent: true }), undefined);
      same(await read(space, "a"), text("new"));
    },
  },
  {
    name: "adds atomically, and reads a counter as its digits",
    async run(space) {
      const totals = await times(8, () => space.add("n", 1));
      same(totals.sort(), [1, 2, 3, 4, 5, 6, 7, 8]);
      const before = await space.get("n");
      same(await space.add("n", -20), -12);
      same(await read(space, "n"), new TextEncoder().encode("-12"));
      same(await space.delete("n", { ifVersion: before?.version }), false);
    },
  },
  {
    name: "keeps a counter's expiry, and starts an expired counter again",
    async run(space) {
      await space.add("n", 5, { expiresAt: FUTURE });
      same([await space.add("n", 1), (await space.get("n"))?.expiresAt], [6, FUTURE]);
      await space.add("n", 1, { expiresAt: PAST });
      same((await times(4, () => space.add("n", 2))).sort(), [2, 4, 6, 8]);
      same((await space.get("n"))?.expiresAt, undefined);
      await space.put("was a value", text("x"), { expiresAt: PAST });
      same(await space.add("was a value", 3), 3);
    },
  },
  {
    name: "refuses to add to a value, or past the safe integers",
    async run(space) {
      await space.put("value", text("x"));
      await refused(space.add("value", 1), -32000);
      same(await read(space, "value"), text("x"));
      for (const sign of [1, -1]) {
        await space.add(`${sign}`, sign * Number.MAX_SAFE_INTEGER);
        await refused(space.add(`${sign}`, sign), -32000);
        same(await space.add(`${sign}`, 0), sign * Number.MAX_SAFE_INTEGER);
      }
    },
  },
  {
    name: "lists in UTF-8 order, from a key, in pages",
    async run(space) {
      // In UTF-16 the emoji would come before U+FFFD.
      const keys = ["A", "__proto__", "a", "a\u0000", "a/b", "é", "\ufffd", "😀"];
      for (const key of keys.toReversed()) await space.put(key, text(key));
      same(await pages(space), [keys]);
      same(await pages(space, 4), [keys.slice(0, 4), keys.slice(4)]);
      same(await pages(space, 2, "a/b"), [keys.slice(4, 6), keys.slice(6)]);
      same(await pages(space, 10, "b"), [keys.slice(5)]);
    },
  },
  {
    name: "fills a page however many expired entries lie between",
    async run(space) {
      await times(12, (n) => space.put(`b${n}`, text("old"), { expiresAt: PAST }));
      for (const key of ["a", "c", "d"]) await space.put(key, text(key));
      same([await pages(space, 2), await space.count()], [[["a", "c"], ["d"]], 3]);
    },
  },
  {
    name: "ends a page before its values pass 1 MiB",
    async run(space) {
      await times(5, (n) => space.put(`${n}`, ofSize(300_000)));
      same([(await pages(space)).map((keys) => keys.join("")), await space.count()], [["012", "34"], 5]);
    },
  },
  {
    name: "takes keys and values up to the limits in UTF-8 bytes, and no larger",
    async run(space) {
      const key = "é".repeat(storeLimits.keyBytes / 2);
      await space.put(key, ofSize(storeLimits.valueBytes), { expiresAt: FUTURE });
      await refused(space.put(key, ofSize(storeLimits.valueBytes + 1)), -32005, "valueBytes");
      await refused(space.put(key, text("é".repeat(storeLimits.valueBytes / 2))), -32005, "valueBytes");
      same(await read(space, key), ofSize(storeLimits.valueBytes));
      await refused(space.put(`${key}x`, text("")), -32005, "keyBytes");
      await refused(space.get(`${key}x`), -32005, "keyBytes");
      await refused(space.add(`${key}x`, 1), -32005, "keyBytes");
      await refused(space.delete(`${key}x`), -32005, "keyBytes");
      await refused(space.list({ from: `${key}x` }), -32005, "keyBytes");
    },
  },
  {
    name: "refuses malformed keys and options, and writes nothing",
    async run(space) {
      for (const key of ["", "\ud800"]) await refused(space.put(key, text("x")), -32000);
      for (const expiresAt of [Number.NaN, -1, 1.5]) await refused(space.put("a", text("x"), { expiresAt }), -32000);
      for (const amount of [Number.NaN, 0.5]) await refused(space.add("a", amount), -32000);
      for (const limit of [0, 1.5, 1001]) await refused(space.list({ limit }), -32000);
      await refused(space.put("a", text("x"), { ifAbsent: true, ifVersion: "v" }), -32000);
      same(await space.count(), 0);
    },
  },
  {
    name: "starts nothing once its signal has aborted",
    async run(space) {
      await space.put("kept", text("x"));
      await aborts((signal) => space.put("a", text("x"), { signal }));
      await aborts((signal) => space.add("b", 1, { signal }));
      await aborts((signal) => space.delete("kept", { signal }));
      await aborts((signal) => space.get("kept", { signal }));
      await aborts((signal) => space.list({ signal }));
      await aborts((signal) => space.count({ signal }));
      same(await pages(space), [["kept"]]);
    },
  },
];
