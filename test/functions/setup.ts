import { paginateScan } from "@aws-sdk/client-dynamodb";
import { afterAll, beforeAll, beforeEach, vi } from "vitest";
import { startDynamo } from "../support/dynamodb.js";
import { startFaultProxy } from "../support/fault-proxy.js";

const keySchema = (partition, sort) => [
  { AttributeName: partition, KeyType: "HASH" },
  { AttributeName: sort, KeyType: "RANGE" },
];
const index = (IndexName, partition, sort) => ({
  IndexName,
  KeySchema: keySchema(partition, sort),
  Projection: { ProjectionType: "ALL" },
});
const PHONEBOOK_TABLE = {
  AttributeDefinitions: ["pk", "sk", "firstVolume", "firstKey", "lastVolume", "lastKey", "phoneKey"].map(
    (AttributeName) => ({ AttributeName, AttributeType: "S" }),
  ),
  KeySchema: keySchema("pk", "sk"),
  GlobalSecondaryIndexes: [
    index("byFirstName", "firstVolume", "firstKey"),
    index("byLastName", "lastVolume", "lastKey"),
    index("byPhone", "phoneKey", "lastKey"),
  ],
};

export const ada = { firstName: "Ada", lastName: "Lovelace", phone: "+44 20 7946 0018" };

// The demo writes a log line for each call.
vi.spyOn(process.stdout, "write").mockReturnValue(true);

/** Tells the requests that write or read a person from those of the counter, the receipts and the photos. */
export const writesPerson = ({ input }) => input.Item?.pk.S.startsWith("person/") === true;
export const readsPerson = ({ input }) => input.Key?.pk.S.startsWith("person/") === true;

/** Loads the demo afresh, as a new Lambda instance does. It shares no memory with the others. */
export async function startInstance(environment = {}) {
  const variables = { AUTH: "none", RATE_LIMIT: "off", DISABLED_METHODS: "", ...environment };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  vi.resetModules();
  const { server } = await import("../../functions/server.js");
  const send = async (message) => JSON.parse(await server.handle(JSON.stringify(message)));

  /** Gives the result, or rejects with the error object. `extra` holds further members of the request. */
  async function call(method, params?, extra = {}) {
    const { result, error } = await send({ jsonrpc: "2.0", id: 1, method, params, ...extra });
    if (error) throw error;
    return result;
  }

  /** Calls one method with each of the params in one batch, and gives the replies. */
  const batch = (method, list) => send(list.map((params, id) => ({ jsonrpc: "2.0", id, method, params })));

  /** Saves people in batches, and gives them as stored. */
  async function add(people) {
    const saved = [];
    while (saved.length < people.length) {
      const params = people.slice(saved.length, saved.length + 100).map((person) => ({ person }));
      for (const { result, error } of await batch("phonebook.save", params)) {
        if (error) throw error;
        saved.push(result);
      }
    }
    return saved;
  }

  async function* pages(params) {
    let cursor;
    do {
      const page = await call("phonebook.search", { ...params, cursor });
      cursor = page.cursor;
      yield page;
    } while (cursor);
  }

  /** Everyone on all the pages of a search. */
  async function search(params = {}) {
    const people = [];
    for await (const page of pages(params)) people.push(...page.people);
    return people;
  }

  return { server, call, batch, add, pages, search };
}

/** Gives each test an instance of the demo with an empty table, which it reaches through a fault proxy. */
export function usePhonebook() {
  const demo: Record<string, unknown> = {};
  let dynamo;
  let proxy;
  let stateTable;

  beforeAll(async () => {
    dynamo = await startDynamo();
    proxy = await startFaultProxy(dynamo.endpoint, { seed: 4 });
    vi.stubEnv("AWS_ENDPOINT_URL", proxy.endpoint);
  });

  beforeEach(async () => {
    vi.useRealTimers();
    proxy.reset();
    const table = await dynamo.createTable(PHONEBOOK_TABLE);
    stateTable = await dynamo.createTable();
    const instance = await startInstance({ PHONEBOOK_TABLE: table, SWITCHBOARD_STATE_TABLE: stateTable });

    async function items() {
      const all = [];
      for await (const { Items } of paginateScan({ client: dynamo.client }, { TableName: table })) all.push(...Items);
      return all;
    }
    Object.assign(demo, instance, { dynamo, proxy, table, stateTable, items });
  });

  afterAll(async () => {
    await proxy.stop();
    await dynamo.stop();
  });

  return demo;
}
