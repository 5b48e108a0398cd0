import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { findRunningHarness } from "../../../infra/local/data-dir.js";
import { startDynamo } from "../../support/dynamodb.js";
import { startFaultProxy } from "../../support/fault-proxy.js";
import { createProject, dynamoAt, key, template } from "./project.js";

const indexedByCity = (AttributeType = "S", rest = {}) =>
  template({
    table: {
      AttributeDefinitions: [
        { AttributeName: "id", AttributeType: "S" },
        { AttributeName: "city", AttributeType },
      ],
      GlobalSecondaryIndexes: [{ IndexName: "byCity", KeySchema: key("city"), Projection: { ProjectionType: "ALL" } }],
      ...rest,
    },
  });

function tableOf(harness) {
  const [dynamo, TableName] = [dynamoAt(harness.dynamodbEndpoint), harness.environment().TABLE];
  const inOslo = { KeyConditionExpression: "city = :c", ExpressionAttributeValues: { ":c": { S: "Oslo" } } };
  return {
    async fill(count) {
      const item = (id) => ({ id: { S: `${id}` }, city: { S: id % 2 ? "Oslo" : "Lima" } });
      await Promise.all(Array.from({ length: count }, (_, id) => dynamo.putItem({ TableName, Item: item(id) })));
    },
    count: async () => (await dynamo.scan({ TableName })).Count,
    countInOslo: async () => (await dynamo.query({ TableName, IndexName: "byCity", ...inOslo })).Count,
  };
}

async function filledProject(options = {}, templateOptions = {}) {
  const project = createProject(templateOptions);
  const restart = () => project.start({ dataDir: join(project.dir, "data"), ...options });
  const first = await restart();
  await tableOf(first).fill(60);
  await first.stop();
  return { project, restart };
}

async function externalDynamo() {
  const dynamo = await startDynamo();
  onTestFinished(() => dynamo.stop());
  return dynamo;
}

test("items survive the adding and the removing of an index", async () => {
  const { project, restart } = await filledProject();
  project.write("template.json", indexedByCity());
  const indexed = await restart();
  expect(await tableOf(indexed).countInOslo()).toBe(30);
  await indexed.stop();
  project.write("template.json", template());
  const table = tableOf(await restart());
  expect(await table.count()).toBe(60);
  await expect(table.countInOslo()).rejects.toThrow("byCity");
});

test("a change of indexes that is cut short is finished at the next start", async () => {
  const proxy = await startFaultProxy((await externalDynamo()).endpoint, { seed: 1 });
  onTestFinished(() => proxy.stop());
  const { project, restart } = await filledProject({ dynamodbEndpoint: proxy.endpoint });
  project.write("template.json", indexedByCity());
  proxy.faults = { error: 1, only: ({ operation }) => operation === "BatchWriteItem" };
  await expect(restart()).rejects.toThrow("BatchWriteItem");
  proxy.faults = {};
  const harness = await restart();
  expect(await tableOf(harness).countInOslo()).toBe(30);
  await harness.stop();
  proxy.reset();
  const again = await restart();
  expect(proxy.count({ operation: "DeleteTable" })).toBe(0);
  await dynamoAt(again.dynamodbEndpoint).deleteTable({ TableName: again.environment().TABLE });
});

test.each([
  ["ACTIVE", 59, 29],
  ["CREATING", 59, 29],
  ["DELETING", 0, 0],
])("a crash in the middle of a write to a table that is %s is mended", async (TableStatus, items, inOslo) => {
  const { project, restart } = await filledProject();
  project.write("template.json", indexedByCity());
  const marker = "data/dynamodb/in-use";
  const first = await restart();
  expect(existsSync(join(project.dir, marker))).toBe(true);
  await first.stop();
  expect(existsSync(join(project.dir, marker))).toBe(false);

  // What kill -9 can leave: an index entry without its item, items without their entries, and a passing status.
  const { Level } = createRequire(createRequire(import.meta.url).resolve("dynalite"))("level");
  const db = new Level(join(project.dir, "data/dynamodb"), { valueEncoding: "json" });
  const stored = await db.iterator().all();
  const keysInOslo = (kind) =>
    stored.filter(([key, { city }]) => key.startsWith(kind) && city.S === "Oslo").map(([key]) => key);
  for (const key of [keysInOslo("item-")[0], ...keysInOslo("index-").slice(0, 5)]) await db.del(key);
  const [tableKey, description] = stored.find(([key]) => key.startsWith("table~"));
  await db.put(tableKey, { ...description, TableStatus });
  await db.close();
  project.write(marker, "");

  const table = tableOf(await restart());
  expect([await table.count(), await table.countInOslo()]).toEqual([items, inOslo]);
});

test("a change that the items do not fit is refused, and they stay", async () => {
  const { project, restart } = await filledProject({}, { table: { TableName: "named" } });
  project.write("template.json", indexedByCity("N", { TableName: "named" }));
  await expect(restart()).rejects.toThrow('"city" must now be of type N');
  project.write("template.json", indexedByCity("S", { TableName: "named", KeySchema: key("city") }));
  await expect(restart()).rejects.toThrow("The key of table named has changed");
  project.write("template.json", template({ table: { TableName: "named" } }));
  expect(await tableOf(await restart()).count()).toBe(60);
});

test("harnesses without a data directory get tables of their own in a shared DynamoDB, and drop them", async () => {
  const { endpoint } = await externalDynamo();
  const project = createProject();
  const [one, two] = await Promise.all([1, 2].map(() => project.start({ dynamodbEndpoint: endpoint })));
  await tableOf(one).fill(1);
  expect([await tableOf(one).count(), await tableOf(two).count()]).toEqual([1, 0]);
  await one.stop();
  const described = dynamoAt(endpoint).describeTable({ TableName: one.environment().TABLE });
  await expect(described).rejects.toHaveProperty("name", "ResourceNotFoundException");
});

test("a data directory serves one harness at a time, and tells other commands about it", async () => {
  const project = createProject();
  const dataDir = join(project.dir, "data");
  const harness = await project.start({ dataDir });
  await expect(project.start({ dataDir })).rejects.toThrow(`in use by another harness (process ${process.pid}, at`);
  expect(await findRunningHarness(dataDir)).toMatchObject({
    dynamodbEndpoint: harness.dynamodbEndpoint,
    functions: { "Tiny/Fn": harness.environment() },
  });
  await harness.stop();
  expect(await findRunningHarness(dataDir)).toBeUndefined();

  await expect(project.start({ dynamodbEndpoint: harness.dynamodbEndpoint })).rejects.toThrow("No DynamoDB answers");
  await expect(project.start({ dataDir: join(project.dir, "cdk.json") })).rejects.toThrow("as the data directory");
});

test("a lock is not kept by an unrelated process that has got the old one's id", async () => {
  const project = createProject();
  const dataDir = join(project.dir, "data");
  const old = await project.start();
  await old.stop();
  project.write("data/harness.json", JSON.stringify({ pid: process.pid, dynamodbEndpoint: old.dynamodbEndpoint }));
  const { url } = await project.start({ dataDir });
  expect((await findRunningHarness(dataDir)).url).toBe(url);
});
