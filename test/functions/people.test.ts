import { describe, expect, test } from "vitest";
import { ada, startInstance, usePhonebook, writesPerson } from "./setup.js";

const demo = usePhonebook();
const save = (person, replace?) => demo.call("phonebook.save", { person, replace });
const byId = (id) => demo.call("phonebook.byId", [id]);

test("a saved person gets an id and a version, and is stored as sent", async () => {
  const person = {
    firstName: " Zoe\u0308\u0000",
    lastName: "</b>\"'; 😀",
    phone: "",
    workPhone: "12",
    mobile: ["34", "56"],
    addresses: [{ street: "1 High St\nFlat 2", city: "" }],
  };
  expect(await save(person)).toEqual({ id: 1, version: 1, ...person });
  expect(await byId(1)).toEqual({ id: 1, version: 1, ...person });
});

test("a null field counts as left out", async () => {
  const nulls = { id: null, version: null, workPhone: null, mobile: null, addresses: null, deleted: null, photo: null };
  expect(await save({ ...ada, ...nulls })).toEqual({ id: 1, version: 1, ...ada });
});

test("replacing needs replace: true, and the current version if one is given", async () => {
  const first = await save(ada);
  await expect(save(first)).rejects.toMatchObject({ code: 409 });
  expect(await save({ ...first, phone: undefined }, true)).toEqual({ ...first, version: 2, phone: undefined });
  await expect(save(first, true)).rejects.toMatchObject({ code: 409, data: { version: 2 } });
  expect(await save({ ...ada, id: first.id }, true)).toEqual({ ...first, version: 3 });
});

test("a deleted person is hidden from search, and can be saved back as they are or restored", async () => {
  const { id } = await save(ada);
  await demo.call("phonebook.setPhoto", [id, "AAAA"]);
  expect(await demo.call("phonebook.delete", [id])).toBe(true);
  expect(await demo.call("phonebook.delete", [id])).toBe(true);
  const deleted = await byId(id);
  expect(deleted).toMatchObject({ ...ada, deleted: true, version: 3 });

  expect(await save(deleted, true)).toEqual({ ...deleted, version: 4 });
  for (const terms of [{}, { name: "ada" }, { name: "love" }, { phone: ada.phone }]) {
    expect(await demo.search(terms)).toEqual([]);
  }
  const restored = await save({ ...ada, id }, true);
  expect(await demo.search({ name: "ada" })).toEqual([restored]);
});

test("removing leaves nothing personal in the table", async () => {
  await save(await save(ada), true);
  expect(JSON.stringify(await demo.items())).toMatch(/lovelace/i);
  expect(await demo.call("phonebook.remove", [1])).toBe(true);

  const items = await demo.items();
  const values = items.flatMap(Object.values).map(({ S = "", B = [] }) => S + Buffer.from(B));
  expect(values.join()).not.toMatch(/lovelace|"ada"|7946 0018/i);
  expect(items.find(({ pk }) => pk.S === "person/1").ttl.N).toMatch(/^\d{10}$/);
});

test("every method answers -32001 for someone who was removed or never there", async () => {
  await demo.call("phonebook.remove", [(await save(ada)).id]);
  for (const id of [1, 2, 0, -1]) {
    const calls = ["byId", "delete", "remove", "photo"].map((name) => demo.call(`phonebook.${name}`, [id]));
    calls.push(save({ ...ada, id }, true), demo.call("phonebook.setPhoto", [id, "AAAA"]));
    for (const { reason } of await Promise.allSettled(calls)) expect(reason).toMatchObject({ code: -32001 });
  }
});

test("input that cannot be stored is refused with its path and the cause", async () => {
  for (const [fields, path, message] of [
    [{ firstName: "é".repeat(129) }, "person.firstName", "256 bytes"],
    [{ lastName: " \t" }, "person.lastName", "Blank"],
    [{ lastName: undefined }, "person.lastName", "expected string"],
    [{ lastName: "a\ud83d" }, "person.lastName", "lone surrogate"],
    [{ mobile: ["1", "１".repeat(22)] }, "person.mobile[1]", "64 bytes"],
    [{ mobile: Array(21).fill("1") }, "person.mobile", "20 items"],
    [{ addresses: [{ street: "a", city: "b", zip: "c" }] }, "person.addresses[0]", '"zip"'],
    [{ email: "ada@example.com" }, "person", '"email"'],
    [{ id: 1.5 }, "person.id", "expected int"],
  ]) {
    await expect(save({ ...ada, ...fields })).rejects.toMatchObject({
      code: -32602,
      data: { issues: [{ path, message: expect.stringContaining(message) }] },
    });
  }
  expect(demo.proxy.count()).toBe(0);
});

// dynalite checks neither index keys nor sizes in bytes, so this test does.
test.each([
  ["that folding lengthens elevenfold", "ﷺ"],
  ["that folding empties", "\u0301"],
  ["that JSON lengthens sixfold", "\u0001"],
  ["of four bytes", "😀"],
])("the largest person, made of a character %s, is within DynamoDB's limits", async (_, character) => {
  const fill = (bytes) => character.repeat(bytes / Buffer.byteLength(character));
  const [name, phone] = [fill(256), fill(64)];
  const lists = { mobile: Array(20).fill(phone), addresses: Array(20).fill({ street: name, city: name }) };
  const saved = await save({ firstName: name, lastName: name, phone, workPhone: phone, ...lists });

  const item = (await demo.items()).find(({ pk }) => pk.S === "person/1");
  expect(Buffer.byteLength(JSON.stringify(item))).toBeLessThan(400 * 1024);
  for (const key of [item.firstKey, item.lastKey, item.phoneKey].filter(Boolean)) {
    expect(Buffer.byteLength(key.S)).toBeGreaterThan(0);
    expect(Buffer.byteLength(key.S)).toBeLessThanOrEqual(1024);
  }
  expect(await demo.search({ name })).toEqual([saved]);
});

describe("racing updates", () => {
  const instances = async () => [demo, await startInstance(), await startInstance(), await startInstance()];

  test("of those at one version, exactly one wins", async () => {
    const person = await save(ada);
    const edits = (n) => [0, 1, 2].map((m) => [{ ...person, workPhone: `${n}${m}` }, true]);
    const racing = (await instances()).map(({ batch }, n) => batch("phonebook.save", edits(n)));
    const replies = (await Promise.all(racing)).flat();
    expect(replies.filter(({ error }) => error?.code === 409)).toHaveLength(11);
    expect(await byId(person.id)).toEqual(replies.find(({ result }) => result).result);
  });

  test("those without a version each get their own", async () => {
    const { id } = await save(ada);
    const racing = (await instances()).map(({ batch }) =>
      batch("phonebook.save", Array(5).fill([{ ...ada, id }, true])),
    );
    const versions = (await Promise.all(racing)).flat().map(({ result }) => result.version);
    expect(versions.sort((a, b) => a - b)).toEqual(Array.from({ length: 20 }, (_, n) => n + 2));
  });

  test.each([
    ["phonebook.delete", [1], { deleted: true }],
    ["phonebook.setPhoto", [1, "AAAA"], { photo: expect.any(String) }],
  ])("%s keeps a save that lands between its read and its write", async (method, params, effect) => {
    const person = await save(ada);
    const other = await startInstance();
    const before = () => other.call("phonebook.save", [{ ...person, lastName: "King" }, true]);
    demo.proxy.inject("throttle", { only: writesPerson, before });
    await demo.call(method, params);
    expect(await byId(1)).toEqual({ ...person, lastName: "King", version: 3, ...effect });
  });
});
