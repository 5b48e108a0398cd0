import { ScanCommand } from "@aws-sdk/client-dynamodb";
import { createServer, method } from "switchboard-rpc";
import { accessControl, apiKeys } from "switchboard-rpc/middleware";
import { memoryStore } from "switchboard-rpc/store";
import { expect, test, vi } from "vitest";
import { intercepted, times, useDynamo } from "../../store/setup.js";
import { bearer, outcomes, repeat, request, send, useStoppedClock } from "./setup.js";

const world = useDynamo();
const clock = useStoppedClock();

/** A server, and the keys as another process sees them. */
function service(store = world.store, adminStore = world.direct) {
  const onError = vi.fn();
  const access = accessControl({ keys: apiKeys({ store }) });
  const methods = {
    open: method({ public: true, handler: (_params, { caller }) => caller.kind }),
    read: method({ scopes: ["read"], handler: (_params, { caller }) => caller }),
  };
  const server = createServer({ methods, middleware: [access], onError });
  const read = (options) => send(server, request("read"), options);
  return { server, read, access, onError, admin: apiKeys({ store: adminStore }) };
}

const ada = { name: "ada", scopes: ["read"] };
const basic = (pair) => `Basic ${Buffer.from(pair).toString("base64")}`;
const invented = (number) => `sbk_${String(number).padStart(16, "0")}_${"0".repeat(48)}`;

test("a key works as a bearer token or a basic-auth password", async () => {
  const { read, admin } = service();
  const expiresAt = Date.now() + 1000;
  const { key, id } = await admin.create({ ...ada, rate: 5, expiresAt });
  const spellings = [`Bearer ${key}`, ` bearer  ${key} `, basic(`:${key}`), basic(`zoë:${key}`), basic(`a:${key}\n`)];
  for (const authorization of spellings) {
    const { result } = await read({ headers: { authorization } });
    expect(result).toEqual({ kind: "key", id, scopes: ["read"], expiresAt, claims: { name: "ada", rate: 5 } });
  }
});

test("neither the table nor the list holds the secret", async () => {
  const { admin } = service();
  const { key, ...description } = await admin.create(ada);
  const { Items } = await world.dynamo.client.send(new ScanCommand({ TableName: world.table }));
  const item = Items.find(({ sk }) => sk.S === description.id);
  expect(JSON.stringify(item) + Buffer.from(item.val.B)).not.toContain(key.slice(-48));
  expect(await admin.list()).toEqual([{ ...ada, id: description.id, createdAt: Date.now() }]);
});

test("a malformed key, or none, costs no store request", async () => {
  const { server } = service();
  const malformed = ["", "Bearer", "Bearer x", `Token ${invented(1)}`, "Basic !", basic("a:b"), "x".repeat(9000)];
  for (const authorization of [undefined, ...malformed, `Bearer ${invented(1)}0`]) {
    const replies = await send(server, [request("read"), request("open")], { headers: { authorization } });
    expect(outcomes(replies)).toEqual([-32011, "anonymous"]);
  }
  expect(world.proxy.count()).toBe(0);
});

test("a known id with a wrong secret is answered like an unknown key, even once cached or revoked", async () => {
  const { read, admin } = service();
  const { key, id } = await admin.create(ada);
  const wrong = bearer(`sbk_${id}_${"0".repeat(48)}`);
  const unknown = await read(bearer(invented(1)));
  expect(unknown.error.code).toBe(-32011);
  await read(bearer(key));
  expect(await read(wrong)).toEqual(unknown);
  await admin.revoke(id);
  clock.advance(5000);
  expect(await read(wrong)).toEqual(unknown);
});

test("batches of 1,000 cost one read between them, for a good key and for an unknown one", async () => {
  const { server, admin } = service();
  const { key } = await admin.create(ada);
  for (const sent of [key, key, invented(1), invented(1)])
    await send(server, repeat(1000, request("open")), bearer(sent));
  expect(world.proxy.count()).toBe(2);
});

test("a revocation takes effect within five seconds, on open sockets too", async () => {
  const { read, admin, access } = service();
  const { key, id } = await admin.create(ada);
  const { result: caller } = await read(bearer(key));
  expect(await access.isCurrent(caller)).toBe(true);
  const { revokedAt } = await admin.revoke(id);
  clock.advance(5000);
  expect((await read(bearer(key))).error).toMatchObject({
    code: -32011,
    data: { reason: "The API key is revoked." },
  });
  expect(await access.isCurrent(caller)).toBe(false);
  expect(await admin.revoke(key)).toMatchObject({ id, revokedAt });
  expect(await admin.revoke("no such key")).toBeUndefined();
});

test("a slow read does not put a revocation off", async () => {
  const { read, admin } = service();
  const { key, id } = await admin.create(ada);
  world.proxy.inject("none", { before: () => admin.revoke(id).then(() => clock.advance(5000)) });
  expect((await read(bearer(key))).result.id).toBe(id);
  expect((await read(bearer(key))).error.code).toBe(-32011);
});

test("a key stops at its expiry, cached or not", async () => {
  const { read, admin } = service();
  const { key } = await admin.create({ ...ada, expiresAt: Date.now() + 10 });
  expect((await read(bearer(key))).result.kind).toBe("key");
  clock.advance(10);
  expect((await read(bearer(key))).error.data.reason).toBe("The API key is expired.");
});

test("while the store is down, access is refused and the failure is reported once", async () => {
  const { server, read, admin, access, onError } = service();
  const { key } = await admin.create(ada);
  const { result: caller } = await read(bearer(key));
  clock.advance(5000);
  world.proxy.faults = { denied: 1 };
  const replies = await send(server, [request("read"), request("read"), request("open")], bearer(key));
  expect(outcomes(replies)).toEqual([-32002, -32002, "anonymous"]);
  expect(onError.mock.calls.map(([error]) => error.name)).toEqual(["AccessDeniedException"]);
  await expect(access.isCurrent(caller)).rejects.toMatchObject({ code: -32002 });
  world.proxy.faults = {};
  expect((await read(bearer(key))).result).toEqual(caller);
});

test("the cache is bounded, and unknown keys do not push real ones out", async () => {
  const memory = memoryStore();
  const reads = vi.fn();
  const { read, admin } = service(intercepted(memory, reads), memory);
  const { key } = await admin.create(ada);
  await read(bearer(key));
  await times(1001, (number) => read(bearer(invented(number))));
  reads.mockClear();
  await read(bearer(key));
  await read(bearer(invented(1000)));
  expect(reads).toHaveBeenCalledTimes(0);
  await read(bearer(invented(0)));
  expect(reads).toHaveBeenCalledTimes(1);
});

test("the list goes past one page", async () => {
  const keys = apiKeys({ store: memoryStore() });
  await times(1001, () => keys.create(ada));
  expect(new Set((await keys.list()).map(({ id }) => id)).size).toBe(1001);
});

test.each([
  [{ name: " " }, /name/],
  [{ name: "a\u001b[2J" }, /name/],
  [{ scopes: "read" }, /scopes/],
  [{ scopes: ["read write"] }, /scopes/],
  [{ expiresAt: 1_900_000_000 }, /future/],
  [{ expiresAt: 9e15 }, /future/],
  [{ rate: 0.5 }, /rate/],
])("the setting %j is refused", async (setting, reason) => {
  const error = await service()
    .admin.create({ ...ada, ...setting })
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: -32000, data: { reason: expect.stringMatching(reason) } });
});
