import { readFileSync } from "node:fs";
import { PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import { createServer, method, RpcError } from "switchboard-rpc";
import { accessControl, apiKeys, idempotency, rateLimit } from "switchboard-rpc/middleware";
import { dynamoStore } from "switchboard-rpc/store";
import { beforeEach, expect, test, vi } from "vitest";
import * as z from "zod";
import { useDynamo } from "../../store/setup.js";
import { bearer, from, outcomes, repeat, request, send, useStoppedClock } from "./setup.js";

// These items stand for users' tables. Never edit them: a new format gets a new file, and these must still open.
const fixture = JSON.parse(readFileSync(new URL("fixtures/format-1.json", import.meta.url), "utf8"));
const WRITTEN_AT = Date.parse("2030-01-01T00:00:00Z");
const EXPIRY = Date.parse("2100-01-01T00:00:00Z");
const STATES = ["done", "tooLarge", "notJson", "failed", "running"];
const caller = from("2001:db8::1");

const world = useDynamo();
useStoppedClock();
beforeEach(() => void vi.setSystemTime(WRITTEN_AT));

function service(store) {
  const results = { done: () => ({ name: "Zoë" }), tooLarge: () => "x".repeat(400_000), notJson: () => 1n };
  const firstRun = ({ state }) => {
    if (state === "failed") throw RpcError.resourceUnavailable();
    return results[state]();
  };
  const handler = vi.fn(firstRun);
  const keys = apiKeys({ store });
  const server = createServer({
    methods: {
      save: method({ public: true, idempotent: true, params: z.any(), handler }),
      whoami: method({ scopes: ["read"], cost: 0, handler: (_params, { caller }) => caller }),
    },
    middleware: [accessControl({ keys }), rateLimit({ limit: 100, store }), idempotency({ store })],
    onError() {},
  });
  const save = (state) => request("save", { params: { state, also: [1.5, null, "é"] }, idempotencyKey: state });
  return { server, keys, handler, save };
}

/** In the fixture, a value's bytes are written as the text that they hold. */
async function open(items) {
  const table = await world.dynamo.createTable();
  for (const { val, ...item } of items) {
    const Item = { ...item, ...(val && { val: { B: Buffer.from(val) } }) };
    await world.dynamo.client.send(new PutItemCommand({ TableName: table, Item }));
  }
  return { table, ...service(dynamoStore({ table, db: world.directDb })) };
}

test("opens keys in format 1", async () => {
  const { server, keys } = await open(fixture.items);
  const [active, revoked] = await Promise.all(fixture.keys.map((key) => send(server, request("whoami"), bearer(key))));
  expect(active.result).toMatchObject({ scopes: ["read"], expiresAt: EXPIRY, claims: { name: "Zoë", rate: 5 } });
  expect(revoked.error.data.reason).toBe("The API key is revoked.");
  expect((await keys.list()).map(({ name }) => name).sort()).toEqual(["Zoë", "gone"]);
});

test("goes on from counts and keyed calls in format 1", async () => {
  const { server, handler, save } = await open(fixture.items);
  handler.mockReturnValue("ran");
  const replies = await send(server, STATES.map(save), caller);
  expect(outcomes(replies)).toEqual([{ name: "Zoë" }, -32005, -32603, "ran", -32019]);
  expect(replies[4].error.data.reason).toBe("running");
  const rest = await send(server, repeat(100, request("save", { params: [] })), caller);
  expect(rest.filter(({ result }) => result)).toHaveLength(100 - 2 * STATES.length);
});

test("refuses records of a later format, and runs nothing", async () => {
  const later = fixture.items.map((item) => ({ ...item, val: item.val?.replace('"format":1', '"format":2') }));
  const { server, handler, save } = await open(later);
  expect((await send(server, request("whoami"), bearer(fixture.keys[0]))).error.code).toBe(-32002);
  expect(outcomes(await send(server, STATES.map(save), caller))).toEqual(repeat(5, -32002));
  expect(handler).not.toHaveBeenCalled();
});

test("writes format 1", async () => {
  const { table, server, keys, handler, save } = await open([]);
  await keys.create({ name: "Zoë", scopes: ["read"], expiresAt: EXPIRY, rate: 5 });
  await keys.revoke((await keys.create({ name: "gone" })).id);
  for (const state of STATES.slice(0, -1)) await send(server, save(state), caller);
  await new Promise((started) => {
    handler.mockImplementationOnce(() => new Promise(started));
    send(server, save("running"), caller);
  });

  const { Items } = await world.dynamo.client.send(new ScanCommand({ TableName: table }));
  const items = Items.map(({ val, ...item }) => ({ ...item, val: val && Buffer.from(val.B).toString() }));
  expect(items.map(withoutRandomParts).sort()).toEqual(fixture.items.map(withoutRandomParts).sort());
});

function withoutRandomParts({ pk, sk, exp, num, val }) {
  const isKey = pk.S.endsWith("/keys");
  return JSON.stringify([pk, isKey || sk, exp, num, val?.replace(/"sha256":"\w{64}"/, "")]);
}
