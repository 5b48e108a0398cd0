import { createHash, randomBytes } from "node:crypto";
import { channelTransport, createClient } from "switchboard-rpc/client";
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { ada, readsPerson, startInstance, usePhonebook, writesPerson } from "./setup.js";

const demo = usePhonebook();
const MIB = 1024 * 1024;
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const setPhoto = (id, data, instance = demo) => instance.call("phonebook.setPhoto", { id, data });
const photo = (id, instance = demo) => instance.call("phonebook.photo", { id });
const photoItems = async () => (await demo.items()).filter(({ pk }) => pk.S.startsWith("/photos/"));

test("a photo of 1 MiB comes back whole from another instance, and outlives a save", async () => {
  const [person] = await demo.add([ada]);
  await expect(photo(1)).rejects.toMatchObject({ code: -32001, data: { reason: "This person has no photo." } });
  const bytes = randomBytes(MIB);
  expect(await setPhoto(1, bytes.toString("base64"))).toEqual({ ...person, version: 2, photo: sha256(bytes) });
  expect((await demo.call("phonebook.save", [{ ...ada, id: 1, photo: "other" }, true])).photo).toBe(sha256(bytes));

  const other = await startInstance();
  expect(sha256(Buffer.from(await photo(1, other), "base64"))).toBe(sha256(bytes));
  demo.proxy.reset();
  await photo(1, other);
  expect(demo.proxy.count(), "requests once the photo is cached").toBe(1);
});

test("base64 is taken as people send it", async () => {
  await demo.add([ada]);
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, n) => n));
  const base64 = bytes.toString("base64");
  for (const data of [
    bytes.toString("base64url"),
    `${bytes.toString("base64url")}==`,
    base64.replace(/=/g, ""),
    `${base64.replace(/.{76}/g, "$&\r\n")}\r\n`,
    `\n${base64.replace(/.{1,64}/g, "\t  $& \n\n")}`,
    `\ufeff${base64}`,
    `data:image/png;base64,${base64}`,
  ]) {
    expect((await setPhoto(1, data)).photo, data).toBe(sha256(bytes));
  }
  expect(await photo(1)).toBe(base64);
});

test("damaged or oversized base64 is refused before anything is read or stored", async () => {
  const damaged = ["", "=", "A", "AAAAA", "AA!A", "AA AA", "QQ==QQ==", "AAAA===", "ÀÀÀÀ", "data:image/png,AAAA"];
  const cases = [
    ...damaged.map((data) => [data, "Invalid base64"]),
    [Buffer.alloc(MIB + 1).toString("base64"), "Too big"],
  ];
  for (const [data, message] of cases) {
    await expect(setPhoto(1, data), data.slice(0, 20)).rejects.toMatchObject({
      code: -32602,
      data: { issues: [{ path: "data", message: expect.stringContaining(message) }] },
    });
  }
  expect(demo.proxy.count()).toBe(0);
});

test("a picture is stored once, and erased when the last person who has it lets go", async () => {
  await demo.add([ada, ada, ada]);
  for (const id of [1, 2, 3, 3]) await setPhoto(id, "AAAA");
  expect((await photoItems()).filter(({ pk }) => pk.S.includes("/chunks/"))).toHaveLength(1);

  await setPhoto(1, "BBBB");
  await demo.call("phonebook.remove", [2]);
  expect(await photo(3, await startInstance())).toBe("AAAA");

  await setPhoto(3, "BBBB");
  expect(JSON.stringify(await photoItems())).not.toContain(sha256(Buffer.from("AAAA", "base64")));
  await demo.batch("phonebook.remove", [[1], [3]]);
  expect(await photoItems()).toEqual([]);
});

test("racing changes leave each person a readable photo, and no other behind", async () => {
  await demo.add([ada, ada]);
  const instances = [demo, await startInstance(), await startInstance()];
  const changes = ["AAAA", "BBBB", "AAAA"].flatMap((data) => [1, 2].map((id) => [id, data]));
  const replies = await Promise.all(instances.map(({ batch }) => batch("phonebook.setPhoto", changes)));
  expect(replies.flat().filter(({ error }) => error)).toEqual([]);

  const reader = await startInstance();
  for (const id of [1, 2]) {
    const person = await demo.call("phonebook.byId", [id]);
    expect(person).toMatchObject({ version: 10, photo: sha256(Buffer.from(await photo(id, reader), "base64")) });
    await demo.call("phonebook.remove", [id]);
  }
  expect(await photoItems()).toEqual([]);
});

test("a photo that is replaced while it is being read gives way to the new one", async () => {
  await demo.add([ada]);
  await setPhoto(1, "AAAA");
  const reader = await startInstance();
  demo.proxy.inject("none", { only: readsPerson, before: () => setPhoto(1, "BBBB") });
  expect(await photo(1, reader)).toBe("BBBB");
});

test("a photo is erased if its person is removed during the upload", async () => {
  await demo.add([ada]);
  const other = await startInstance();
  demo.proxy.inject("throttle", { only: writesPerson, before: () => other.call("phonebook.remove", [1]) });
  await expect(setPhoto(1, "AAAA")).rejects.toMatchObject({ code: -32001 });
  expect(await photoItems()).toEqual([]);
});

test("a remove that could not erase the photo fails, and trying again erases it", async () => {
  vi.spyOn(console, "error").mockReturnValue();
  await demo.add([ada]);
  await setPhoto(1, "AAAA");
  demo.proxy.faults = { throttle: 1, only: ({ operation }) => operation === "DeleteItem" };
  await expect(demo.call("phonebook.remove", [1])).rejects.toMatchObject({ code: -32005 });
  demo.proxy.reset();
  await expect(demo.call("phonebook.remove", [1])).rejects.toMatchObject({ code: -32001 });
  expect(await photoItems()).toEqual([]);
});

describe("the upload of a setPhoto that then failed", () => {
  const failed = sha256(Buffer.from("AAAA", "base64"));
  const leftovers = async () => (await demo.items()).filter(({ pk }) => /^\/(photos|uploads)\//.test(pk.S));

  beforeEach(async () => {
    vi.spyOn(console, "error").mockReturnValue();
    await demo.add([ada]);
    demo.proxy.inject("denied", { only: writesPerson });
    await expect(setPhoto(1, "AAAA")).rejects.toMatchObject({ code: -32603 });
  });

  test.each([0, 1])("is erased with the person, after %i retries", async (retries) => {
    if (retries) await setPhoto(1, "AAAA");
    await demo.call("phonebook.remove", [1]);
    expect(await leftovers()).toEqual([]);
  });

  test("is erased when a photo is replaced, once it can no longer be under way", async () => {
    for (const data of ["BBBB", "CCCC"]) await setPhoto(1, data);
    expect(JSON.stringify(await photoItems())).toContain(failed);
    vi.setSystemTime(Date.now() + 2 * 3_600_000);
    await demo.call("phonebook.save", [{ ...ada, id: 1 }, true]);
    expect(JSON.stringify(await photoItems())).not.toContain(failed);
    expect(await photo(1, await startInstance())).toBe("CCCC");
  });
});

test.each([
  ["phonebook.setPhoto", [1, "BBBB"], "saved"],
  ["phonebook.remove", [1], "removed"],
])("watchers hear of a %s that was stored but could not erase the old photo", async (method, params, change) => {
  vi.spyOn(console, "error").mockReturnValue();
  await demo.add([ada]);
  await setPhoto(1, "AAAA");
  vi.spyOn(process.stderr, "write").mockReturnValue(true);
  // From the same load of the library as the server.
  const { channelPair, serve } = await import("switchboard-rpc/node");
  const [near, far] = channelPair();
  void serve(demo.server, far);
  const client = createClient({ transport: channelTransport(near) });
  onTestFinished(() => client.close());
  const changes = await client.subscribe("phonebook.watch");

  demo.proxy.inject("denied", { operation: "DeleteItem" });
  await expect(client.call(method, params)).rejects.toMatchObject({ code: -32603 });
  await client.call("phonebook.save", [ada]);
  expect((await changes[Symbol.asyncIterator]().next()).value).toEqual({ id: 1, change });
});
