import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { CreateTableCommand, DeleteTableCommand, DescribeTableCommand, DynamoDBClient } from "@aws-sdk/client-dynamodb";
import dynalite from "dynalite";

const STATE_TABLE = {
  AttributeDefinitions: [
    { AttributeName: "pk", AttributeType: "S" },
    { AttributeName: "sk", AttributeType: "S" },
  ],
  KeySchema: [
    { AttributeName: "pk", KeyType: "HASH" },
    { AttributeName: "sk", KeyType: "RANGE" },
  ],
};

/** Starts dynalite in memory, or uses the DynamoDB Local at `TEST_DYNAMODB_ENDPOINT`. */
export async function startDynamo() {
  const external = process.env.TEST_DYNAMODB_ENDPOINT;
  const server = external ? undefined : dynalite({ createTableMs: 0, deleteTableMs: 0 });
  if (server) await once(server.listen(0, "127.0.0.1"), "listening");
  const endpoint = external || `http://127.0.0.1:${server.address().port}`;
  const config = { endpoint, region: "us-east-1", credentials: { accessKeyId: "local", secretAccessKey: "local" } };
  const client = new DynamoDBClient(config);
  const tables = [];

  return {
    endpoint,
    config,
    client,

    /** Takes a CreateTable input without its name, by default a state table's, and gives a unique name. */
    async createTable(definition = STATE_TABLE) {
      const TableName = `test-${randomUUID()}`;
      await client.send(new CreateTableCommand({ BillingMode: "PAY_PER_REQUEST", ...definition, TableName }));
      tables.push(TableName);
      while ((await client.send(new DescribeTableCommand({ TableName }))).Table.TableStatus !== "ACTIVE");
      return TableName;
    },

    async stop() {
      if (external) for (const TableName of tables) await client.send(new DeleteTableCommand({ TableName }));
      client.destroy();
      if (!server) return;
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}
