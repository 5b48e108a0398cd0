import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";

const client = new DynamoDBClient({});

/** The one request that `phonebook.byId` makes, and nothing else. */
export async function handler(event) {
  const { id, params } = JSON.parse(event.body);
  const Key = { pk: { S: `person/${params[0]}` }, sk: { S: "person" } };
  const { Item } = await client.send(
    new GetItemCommand({ TableName: process.env.PHONEBOOK_TABLE, Key, ConsistentRead: true }),
  );
  return { statusCode: 200, body: JSON.stringify({ jsonrpc: "2.0", id, result: Item }) };
}
