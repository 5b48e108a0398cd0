import { apiKeys } from "switchboard-rpc/middleware";
import { dynamodb, dynamoStore } from "switchboard-rpc/store";
import { expect, test, vi } from "vitest";
import { startInstance, usePhonebook } from "./setup.js";

const demo = usePhonebook();
const READS = ["byId", "search", "photo", "watch"];
const WRITES = ["save", "setPhoto", "delete", "remove"];

/** The phonebook's methods that let this caller through. */
async function allowed({ server }, options, refusal) {
  const calls = [...READS, ...WRITES].map((name) => ({ jsonrpc: "2.0", id: name, method: `Phonebook.${name}` }));
  const replies = JSON.parse(await server.handle(JSON.stringify(calls), options));
  return replies.filter(({ error }) => error?.code !== refusal).map(({ id }) => id);
}

test("with keys, arith and discovery are open, and the phonebook needs the right scope", async () => {
  const instance = await startInstance({ AUTH: "keys" });
  expect(await instance.call("sum", [1, 2])).toBe(3);
  expect((await instance.call("rpc.discover")).info.title).toBe("Switchboard demo");
  expect(await allowed(instance, {}, -32011)).toEqual([]);

  const keys = apiKeys({
    store: dynamoStore({ table: demo.stateTable, db: dynamodb({ client: demo.dynamo.config }) }),
  });
  for (const [scope, methods] of Object.entries({ read: READS, write: WRITES })) {
    const { key } = await keys.create({ name: scope, scopes: [scope] });
    expect(await allowed(instance, { headers: { authorization: `Bearer ${key}` } }, -32013)).toEqual(methods);
  }
});

test("with jwt, the token's scopes count, also as Cognito spells them", async () => {
  const instance = await startInstance({ AUTH: "jwt" });
  const holding = (...scopes) => allowed(instance, { caller: { kind: "jwt", id: "ada", scopes } }, -32013);
  expect(await holding("read")).toEqual(READS);
  expect(await holding("phonebook/write")).toEqual(WRITES);
  expect(await holding("photos/read", "photos/phonebook/write")).toEqual([]);
});

test("with iam, whoever the gateway admits may do everything, and nobody else", async () => {
  const instance = await startInstance({ AUTH: "iam" });
  const caller = { kind: "iam", id: "arn:aws:iam::123456789012:user/ada", scopes: [] };
  expect(await allowed(instance, { caller }, -32013)).toEqual([...READS, ...WRITES]);
  expect(await allowed(instance, {}, -32011)).toEqual([]);
});

test("without AUTH, the phonebook is closed", async () => {
  expect(await allowed(await startInstance({ AUTH: undefined }), {}, -32011)).toEqual([]);
});

test("the rate limit counts calls, across instances", async () => {
  vi.setSystemTime(Date.now());
  const [one, two] = [await startInstance({ RATE_LIMIT: "3" }), await startInstance({ RATE_LIMIT: "3" })];
  const replies = [...(await one.batch("sum", [[1], [2]])), ...(await two.batch("sum", [[3], [4]]))];
  expect(replies.map(({ result, error }) => result ?? error.data.limit)).toEqual([1, 2, 3, "rate"]);
});

test("disabled methods are -32004, under their aliases too", async () => {
  const { call } = await startInstance({ DISABLED_METHODS: "Arith.Sum, phonebook.remove," });
  for (const method of ["sum", "phonebook.remove"]) {
    await expect(call(method, [1])).rejects.toMatchObject({ code: -32004 });
  }
});

test.each([
  [{ AUTH: "key" }, "AUTH must be"],
  [{ RATE_LIMIT: "0" }, "RATE_LIMIT must be"],
  [{ DISABLED_METHODS: "phonebook.nope" }, "phonebook.nope"],
])("%j stops the function from starting", async (environment, message) => {
  await expect(startInstance(environment)).rejects.toThrow(message);
});
