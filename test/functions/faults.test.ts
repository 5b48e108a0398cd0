import { describe, expect, test, vi } from "vitest";
import { ada, startInstance, usePhonebook, writesPerson } from "./setup.js";

const demo = usePhonebook();
const byId = (id) => demo.call("phonebook.byId", [id]);
const rename = (instance, lastName) => instance.call("phonebook.save", [{ ...ada, id: 1, lastName }, true]);

describe("a write whose reply is lost succeeds, and is applied once", () => {
  const WRITES = [
    ["phonebook.save", [{ ...ada, id: 1, version: 1, workPhone: "1" }, true], { ...ada, version: 2, workPhone: "1" }],
    ["phonebook.save", [{ ...ada, id: 1 }, true], { ...ada, version: 2 }],
    ["phonebook.setPhoto", [1, "AAAA"], { ...ada, version: 2, photo: expect.any(String) }],
    ["phonebook.delete", [1], true],
  ];

  describe.each([0, 2])("with %i other writes before the retry", (others) => {
    test.each(WRITES)("%s %j", async (method, params, result) => {
      await demo.add([ada]);
      const other = await startInstance();
      const before = async () => {
        for (let n = 0; n < others; n++) await rename(other, "King");
      };
      demo.proxy.inject("drop", { only: writesPerson, before });
      expect(await demo.call(method, params)).toEqual(result === true || { id: 1, ...result });
      expect(await byId(1)).toMatchObject({ version: 2 + others, lastName: others ? "King" : "Lovelace" });
    });
  });

  test("remove", async () => {
    await demo.add([ada]);
    demo.proxy.inject("drop", { only: writesPerson });
    expect(await demo.call("phonebook.remove", [1])).toBe(true);
    await expect(byId(1)).rejects.toMatchObject({ code: -32001 });
  });

  test("adding a person, who stays removed if that happens before the retry", async () => {
    const other = await startInstance();
    demo.proxy.inject("drop", { only: writesPerson, before: () => other.call("phonebook.remove", [1]) });
    expect(await demo.add([ada])).toEqual([{ id: 1, version: 1, ...ada }]);
    await expect(byId(1)).rejects.toMatchObject({ code: -32001 });
  });
});

test("a write that failed and was then overtaken is a conflict", async () => {
  const [person] = await demo.add([ada]);
  const other = await startInstance();
  demo.proxy.inject("error", { only: writesPerson, before: () => rename(other, "King") });
  await expect(demo.call("phonebook.save", [person, true])).rejects.toMatchObject({ code: 409 });
});

test("throttling is -32005 with a wait, and an outage -32002", async () => {
  vi.spyOn(console, "error").mockReturnValue();
  const attempts = () => Promise.allSettled([byId(1), demo.search(), demo.add([ada])]);
  demo.proxy.faults = { throttle: 1 };
  for (const { reason } of await attempts()) {
    expect(reason).toMatchObject({ code: -32005, data: { retryAfterMs: expect.any(Number) } });
  }
  demo.proxy.faults = { error: 1 };
  for (const { reason } of await attempts()) expect(reason).toMatchObject({ code: -32002 });
});

test("under throttles, 500s, partial and dropped replies, no acknowledged write is lost and no id repeats", async () => {
  const instances = [demo, await startInstance(), await startInstance()];
  const results = async (work) => (await Promise.all(instances.map(work))).flat().flatMap(({ result }) => result ?? []);
  demo.proxy.faults = { throttle: 0.05, error: 0.05, drop: 0.05, partial: 0.3 };
  for (const fault of ["throttle", "error", "drop", "partial"]) demo.proxy.inject(fault);

  const crowd = (n) => Array.from({ length: 40 }, (_, m) => [{ firstName: `${n}`, lastName: `${m}` }]);
  const added = await results(({ batch }, n) => batch("phonebook.save", crowd(n)));
  const edits = (n) => added.slice(0, 15).map((person) => [{ ...person, phone: `${n}` }, true]);
  const edited = await results(({ batch }, n) => batch("phonebook.save", edits(n)));
  const read = await demo.batch(
    "phonebook.byId",
    added.map(({ id }) => [id]),
  );

  expect(new Set(demo.proxy.requests.map(({ fault }) => fault)).size, "kinds of fault met, and none").toBe(5);
  expect(added.length).toBeGreaterThan(110);
  expect(new Set(added.map(({ id }) => id)).size).toBe(added.length);
  expect(edited).toHaveLength(15);
  const latest = added.map((person) => edited.find(({ id }) => id === person.id) ?? person);
  expect(read.map(({ result }) => result)).toEqual(latest);
});

describe("a keyed save whose result was never recorded", () => {
  const keyed = (instance, params) => instance.call("phonebook.save", params, { idempotencyKey: "key" });
  const skip = (minutes) => vi.setSystemTime(Date.now() + minutes * 60_000);

  /** Leaves things as a crash just after the write does: the person stored, and the key claimed. */
  async function crashAfterWrite(params) {
    vi.spyOn(console, "error").mockReturnValue();
    const before = () => Object.assign(demo.proxy, { faults: { denied: 1 } });
    demo.proxy.inject("none", { only: writesPerson, before });
    const first = await keyed(demo, params);
    demo.proxy.reset();
    await expect(keyed(demo, params)).rejects.toMatchObject({ code: -32019 });
    skip(60);
    return first;
  }

  test("adds no second person when it is retried", async () => {
    const first = await crashAfterWrite([ada]);
    expect(await keyed(await startInstance(), [ada])).toEqual(first);
    expect(await demo.search()).toEqual([first]);
  });

  test.each([1, undefined])("is no conflict and makes no second version, with version: %s", async (version) => {
    await demo.add([ada]);
    await demo.call("phonebook.save", [ada]);
    const params = [{ ...ada, id: 1, version }, true];
    const first = await crashAfterWrite(params);
    expect(await keyed(await startInstance(), params)).toEqual(first);
    expect(await byId(1)).toEqual({ ...ada, id: 1, version: 2 });
  });

  test("gives its first result, photo included, however much has happened since", async () => {
    await demo.add([ada]);
    const params = [await demo.call("phonebook.setPhoto", [1, "AAAA"]), true];
    const first = await crashAfterWrite(params);
    await demo.batch("phonebook.setPhoto", Array(5).fill([1, "BBBB"]));
    expect(await keyed(await startInstance(), params)).toEqual(first);
    expect((await byId(1)).version).toBe(8);
  });

  test("does not bring back a person who was removed since", async () => {
    const first = await crashAfterWrite([ada]);
    await demo.call("phonebook.remove", [first.id]);
    expect(await keyed(await startInstance(), [ada])).toEqual(first);
    expect(await demo.search()).toEqual([]);
  });

  test("is forgotten after a day, like any key", async () => {
    const first = await crashAfterWrite([ada]);
    skip(24 * 60);
    expect((await keyed(demo, [ada])).id).not.toBe(first.id);
  });
});
