import { randomUUID } from "node:crypto";
import { DynamoDBClient, GetItemCommand, UpdateItemCommand } from "@aws-sdk/client-dynamodb";
import * as z from "zod";

const client = new DynamoDBClient({});
const { PHONEBOOK_TABLE, SWITCHBOARD_STATE_TABLE } = process.env;
const get = async (TableName, pk, sk) =>
  (await client.send(new GetItemCommand({ TableName, Key: { pk: { S: pk }, sk: { S: sk } }, ConsistentRead: true })))
    .Item;

const factors = z.object({ a: z.number(), b: z.number() });
const byId = z.tuple([z.int()]);
const person = z.object({ id: z.int(), version: z.int(), firstName: z.string(), lastName: z.string() });

/** The requests that the demo makes for `multiply` and `phonebook.byId`, with zod on what goes in and out, and nothing else. */
export async function handler({ headers, body }) {
  const { id, method, params } = JSON.parse(body);
  if (headers.authorization)
    await get(SWITCHBOARD_STATE_TABLE, "/switchboard/keys", headers.authorization.split("_")[1]);
  await count();
  const result = method === "multiply" ? multiply(factors.parse(params)) : await find(byId.parse(params));
  console.log(JSON.stringify({ method, id }));
  return { statusCode: 200, body: JSON.stringify({ jsonrpc: "2.0", id, result }) };
}

/** The store's atomic add, word for word: dynalite takes several times as long over it as over a plain ADD. */
function count() {
  const [writeId, now] = [randomUUID(), Date.now()];
  const N = (value) => ({ N: String(value) });
  return client.send(
    new UpdateItemCommand({
      TableName: SWITCHBOARD_STATE_TABLE,
      Key: { pk: { S: "bare" }, sk: { S: "count" } },
      UpdateExpression: "SET fmt = :fmt, ver = :ver, exp = :exp, #ttl = :ttl ADD num :amount",
      ConditionExpression:
        "attribute_not_exists(pk) OR (fmt = :fmt AND num BETWEEN :min AND :max AND " +
        "(attribute_not_exists(exp) OR exp > :now) AND NOT begins_with(ver, :writeId))",
      ExpressionAttributeNames: { "#ttl": "ttl" },
      ExpressionAttributeValues: {
        ":fmt": N(1),
        ":ver": { S: `${writeId}.0` },
        ":writeId": { S: writeId },
        ":amount": N(1),
        ":min": N(Number.MIN_SAFE_INTEGER),
        ":max": N(Number.MAX_SAFE_INTEGER - 1),
        ":now": N(now),
        ":exp": N(now + 3_600_000),
        ":ttl": N(Math.ceil(now / 1000) + 3600),
      },
      ReturnValues: "ALL_NEW",
    }),
  );
}

const multiply = ({ a, b }) => a * b;

async function find([id]) {
  const entry = JSON.parse((await get(PHONEBOOK_TABLE, `person/${id}`, "person")).entry.S);
  return person.parse({ ...entry, ...entry.details });
}
