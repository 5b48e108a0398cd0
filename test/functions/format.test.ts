import { PutItemCommand } from "@aws-sdk/client-dynamodb";
import { beforeEach, expect, test, vi } from "vitest";
// Written by the first release, and never to be regenerated. A new format gets a fixture of its own.
import fixture from "./fixtures/format-1.json" with { type: "json" };
import { ada, usePhonebook } from "./setup.js";

const demo = usePhonebook();
const [lovelace, greek, korean] = fixture.people;
const put = (Item) => demo.dynamo.client.send(new PutItemCommand({ TableName: demo.table, Item }));

beforeEach(async () => {
  for (const { val, ...item } of fixture.items) {
    await put({ ...item, ...(val && { val: { B: Buffer.from(val.B, "base64") } }) });
  }
});

test("the people, photos and cursors of format 1 can be read", async () => {
  const replies = await demo.batch("phonebook.byId", [[1], [2], [3], [4], [5]]);
  expect(replies.map(({ result, error }) => result ?? error.code)).toEqual([...fixture.people, -32001]);
  expect(await demo.call("phonebook.photo", [1])).toBe("R0lGODlh");
  expect(await demo.call("phonebook.search", { cursor: fixture.cursor })).toEqual({ people: [lovelace, korean] });
});

test("its index keys are found by today's folding", async () => {
  for (const { firstName, lastName, phone } of [lovelace, greek, korean]) {
    for (const terms of [{ name: firstName }, { name: lastName }, { name: lastName, phone }]) {
      expect(await demo.search(terms)).toMatchObject([{ firstName }]);
    }
  }
});

test("it can be written on: ids go on, and a photo is erased", async () => {
  expect(await demo.add([ada])).toMatchObject([{ id: 101 }]);
  expect(await demo.call("phonebook.save", [greek, true])).toEqual({ ...greek, version: 2 });
  await demo.call("phonebook.remove", [1]);
  expect((await demo.items()).filter(({ pk }) => pk.S.startsWith("/photos/"))).toEqual([]);
});

test("a keyed save that it recorded is not applied again", async () => {
  vi.setSystemTime(fixture.writtenAt + 3_600_000);
  const { params, idempotencyKey } = fixture.keyedSave;
  expect(await demo.call("phonebook.save", params, { idempotencyKey })).toEqual({ id: 1, version: 1, ...ada });
});

test("an item of a later format is neither misread nor overwritten", async () => {
  const logged = vi.spyOn(console, "error").mockReturnValue();
  await put({ ...fixture.items.find(({ pk }) => pk.S === "person/2"), format: { N: "2" } });
  await expect(demo.call("phonebook.byId", [2])).rejects.toMatchObject({ code: -32603 });
  await expect(demo.call("phonebook.save", [greek, true])).rejects.toMatchObject({ code: -32603 });
  expect(logged).toHaveBeenCalledWith(expect.stringContaining("person/2 is in format 2"));
});
