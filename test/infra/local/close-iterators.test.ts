import { createRequire } from "node:module";
import { PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import { expect, onTestFinished, test, vi } from "vitest";
import { closeIteratorsOnReturn } from "../../../infra/local/dynamodb/close-iterators.js";
import { startDynamo } from "../../support/dynamodb.js";

test("dynalite leaves no iterator open, whether a read ends at its limit or at the last item", async () => {
  const modulePath = createRequire(import.meta.url).resolve("dynalite");
  closeIteratorsOnReturn(modulePath);
  const { prototype } = createRequire(modulePath)("memory-level").MemoryLevel;
  vi.stubEnv("TEST_DYNAMODB_ENDPOINT", "");
  const { client, createTable, stop } = await startDynamo();
  onTestFinished(stop);
  const TableName = await createTable();
  for (let n = 0; n < 50; n++)
    await client.send(new PutItemCommand({ TableName, Item: { pk: { S: "a" }, sk: { S: `${n}` } } }));

  const [opened, closed] = [vi.spyOn(prototype, "attachResource"), vi.spyOn(prototype, "detachResource")];
  for (const Limit of [1, 50, 100]) {
    expect((await client.send(new ScanCommand({ TableName, Limit }))).Count).toBe(Math.min(Limit, 50));
  }
  await vi.waitFor(() => expect([opened.mock.calls.length, closed.mock.calls.length]).toEqual([3, 3]), 10_000);
});
