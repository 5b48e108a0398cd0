import { createClient, webSocketTransport } from "switchboard-rpc/client";
import { apiKeys } from "switchboard-rpc/middleware";
import { dynamodb, dynamoStore } from "switchboard-rpc/store";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { startDemo } from "../support/demo.js";

const ada = { firstName: "Ada", lastName: "Lovelace" };
let harness;
let keys;

beforeAll(async () => {
  harness = await startDemo({ environment: { AUTH: "keys" }, maxInstances: 2 });
  const db = dynamodb({ client: { endpoint: harness.dynamodbEndpoint } });
  keys = apiKeys({ store: dynamoStore({ table: harness.environment().SWITCHBOARD_STATE_TABLE, db }) });
});
afterAll(() => harness.stop());

const newKey = async (...scopes) => (await keys.create({ name: "test", scopes })).key;
const overHttp = (bearer?) => createClient({ url: harness.url, auth: bearer && { bearer } });

function overSocket(token?) {
  const client = createClient({ transport: webSocketTransport({ url: harness.webSocketUrl, WebSocket, token }) });
  onTestFinished(() => client.close());
  return client;
}

test("the stack's table and role serve every method, and a watcher hears of each change", async () => {
  const changes = await overSocket(await newKey("read")).subscribe("phonebook.watch");
  const { phonebook } = overHttp(await newKey("read", "write"));

  const [{ id }, other] = await Promise.all([ada, { ...ada, phone: "1" }].map((person) => phonebook.save({ person })));
  await expect(phonebook.save({ person: other })).rejects.toMatchObject({ code: 409 });
  await phonebook.setPhoto([id, "AAAA"]);
  expect(await phonebook.photo([id])).toBe("AAAA");
  expect(await Promise.all([id, other.id].map((id) => phonebook.byId({ id })))).toMatchObject([ada, other]);
  await phonebook.delete([id]);
  for (const terms of [{ name: "ada" }, { phone: "1" }]) {
    expect(await phonebook.search(terms)).toEqual({ people: [other] });
  }
  await phonebook.remove([id]);

  const heard = [];
  for await (const event of changes) if (heard.push(event) === 5) break;
  expect(heard.filter((event) => event.id === id).map(({ change }) => change)).toEqual([
    "saved",
    "saved",
    "deleted",
    "removed",
  ]);
  expect(heard).toContainEqual({ id: other.id, change: "saved" });
});

test("watching needs a socket and the read scope", async () => {
  await expect(overHttp(await newKey("read")).call("phonebook.watch")).rejects.toMatchObject({ code: -32004 });
  await expect(overSocket().subscribe("phonebook.watch")).rejects.toMatchObject({ code: -32011 });
  await expect(overSocket(await newKey("write")).subscribe("phonebook.watch")).rejects.toMatchObject({ code: -32013 });
});

test("a call leaves a log line and metrics, without its params or its key", async () => {
  const key = await newKey("read");
  await overHttp(key).call("PHONEBOOK.search", { name: "Babbage" });
  await vi.waitFor(() => {
    const lines = harness.logs.filter((line) => line.includes('"phonebook.search"'));
    expect(lines.some((line) => line.includes('"_aws"'))).toBe(true);
    expect(lines.some((line) => line.includes('"caller"'))).toBe(true);
  }, 30_000);
  expect(harness.logs.filter((line) => line.includes("Babbage") || line.includes(key))).toEqual([]);
});
