// Counts the deployed demo's DynamoDB requests and log bytes for 100 calls, sent one by one and as one batch.
import "../support/loopback.js";
import { apiKeys } from "switchboard-rpc/middleware";
import { dynamodb, dynamoStore } from "switchboard-rpc/store";
import { startDemo } from "../support/demo.js";
import { startDynamo } from "../support/dynamodb.js";
import { startFaultProxy } from "../support/fault-proxy.js";
import { request } from "../support/rpc.js";
import { printTable } from "./report.js";

const dynamo = await startDynamo();
const proxy = await startFaultProxy(dynamo.endpoint, { seed: 1 });
const harness = await startDemo({
  context: { auth: "keys" },
  environment: { RATE_LIMIT: "100000" },
  dynamodbEndpoint: proxy.endpoint,
  maxInstances: 1,
});
const { SWITCHBOARD_STATE_TABLE: table } = harness.environment();
const keys = apiKeys({ store: dynamoStore({ table, db: dynamodb({ client: dynamo.config }) }) });
const { key } = await keys.create({ name: "cost", scopes: ["read", "write"] });

async function post(message) {
  const headers = { "content-type": "application/json", authorization: `Bearer ${key}` };
  const reply = await (await fetch(harness.url, { method: "POST", headers, body: JSON.stringify(message) })).text();
  if (reply.includes('"error"')) throw new Error(reply);
}

const person = { firstName: "Ada", lastName: "Lovelace", phone: "555 0100" };
const kinds = {
  "`phonebook.save`": (n) => request("phonebook.save", [person], n),
  "`phonebook.save` with a key": (n) => request("phonebook.save", [person], n, { idempotencyKey: crypto.randomUUID() }),
  "`phonebook.byId`": (n) => request("phonebook.byId", [n + 1], n),
  "`arith.multiply`": (n) => request("multiply", [n, 2], n),
};
try {
  const rows = [];
  for (const [name, make] of Object.entries(kinds)) {
    for (const isBatch of [false, true]) {
      const calls = Array.from({ length: 100 }, (_, n) => make(n));
      const logged = harness.logs.length;
      proxy.reset();
      for (const message of isBatch ? [calls] : calls) await post(message);
      const count = (...operations) => operations.reduce((sum, operation) => sum + proxy.count({ operation }), 0);
      const logBytes = Buffer.byteLength(harness.logs.slice(logged).join("\n"));
      const requests = [count("GetItem", "BatchGetItem"), count("Query"), count("PutItem", "UpdateItem", "DeleteItem")];
      rows.push([name, isBatch ? "one batch" : "one by one", ...requests, Math.round(logBytes / 1000)]);
    }
  }
  printTable(["100 calls of", "Sent", "Gets", "Queries", "Writes", "KB of logs"], rows);
} finally {
  await harness.stop();
  await proxy.stop();
  await dynamo.stop();
}
