import { rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readJson, writeJson } from "../json.js";
import type { Reporter } from "../reporter.js";
import type { Database } from "./database.js";
import { canonicalSchema, type TableSchema } from "./table-schema.js";

type Item = Record<string, object>;
type Description = TableSchema & { readonly TableStatus: string };

const SETTLE_LIMIT_MS = 30_000;
const BATCH_SIZE = 25;

const same = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);

/** Brings tables in line with the template, and keeps their items. */
export class Tables {
  readonly #database: Database;
  readonly #backupDir: string;
  readonly #reporter: Reporter;

  constructor(database: Database, backupDir: string, reporter: Reporter) {
    this.#database = database;
    this.#backupDir = backupDir;
    this.#reporter = reporter;
  }

  /**
   * dynalite cannot change a table's indexes, so such a table is made again. Its items wait in a
   * file meanwhile, from which a harness that was killed halfway carries on.
   */
  async ensure(name: string, wanted: TableSchema): Promise<void> {
    const schema = canonicalSchema(wanted);
    const backup = join(this.#backupDir, `${name}.items.json`);
    const saved = await readJson<Item[]>(backup);
    const existing = await this.#describe(name);
    if (!saved && !existing) return this.#create(name, schema);
    if (!saved && existing && same(canonicalSchema(existing), schema)) return;

    const items = saved ?? (await this.#scan(name));
    if (existing && items.length > 0 && !same(canonicalSchema(existing).KeySchema, schema.KeySchema)) {
      throw new Error(`The key of table ${name} has changed. CloudFormation refuses that too: give it a new name.`);
    }
    assertKeyTypes(name, schema, items);
    const done = this.#reporter.working(`Rebuilding the indexes of ${name} (${items.length} items)`);
    try {
      await writeJson(backup, items);
      await this.drop(name);
      await this.#create(name, schema);
      await this.#fill(name, items);
      await rm(backup);
    } finally {
      done();
    }
  }

  async drop(name: string): Promise<void> {
    await this.#callUnless("ResourceNotFoundException", "DeleteTable", { TableName: name });
    await this.#waitFor(name, undefined);
  }

  async #create(name: string, schema: TableSchema): Promise<void> {
    const input = { ...schema, TableName: name, BillingMode: "PAY_PER_REQUEST" };
    await this.#callUnless("ResourceInUseException", "CreateTable", input);
    await this.#waitFor(name, "ACTIVE");
  }

  async #describe(name: string): Promise<Description | undefined> {
    const input = { TableName: name };
    return (await this.#callUnless<{ Table: Description }>("ResourceNotFoundException", "DescribeTable", input))?.Table;
  }

  async #waitFor(name: string, status: string | undefined): Promise<void> {
    const deadline = Date.now() + SETTLE_LIMIT_MS;
    for (let table = await this.#describe(name); table?.TableStatus !== status; table = await this.#describe(name)) {
      if (Date.now() > deadline) throw new Error(`Table ${name} is stuck in the state ${table?.TableStatus}.`);
      await sleep(5);
    }
  }

  async #scan(name: string): Promise<Item[]> {
    const pages: Item[][] = [];
    let ExclusiveStartKey: Item | undefined;
    do {
      const input = { TableName: name, ConsistentRead: true, ExclusiveStartKey };
      const page = await this.#database.call<{ Items: Item[]; LastEvaluatedKey?: Item }>("Scan", input);
      pages.push(page.Items);
      ExclusiveStartKey = page.LastEvaluatedKey;
    } while (ExclusiveStartKey);
    return pages.flat();
  }

  async #fill(name: string, items: readonly Item[]): Promise<void> {
    const pending: object[] = items.map((Item) => ({ PutRequest: { Item } }));
    while (pending.length > 0) {
      const input = { RequestItems: { [name]: pending.splice(-BATCH_SIZE) } };
      const output = await this.#database.call<{ UnprocessedItems?: Record<string, object[]> }>(
        "BatchWriteItem",
        input,
      );
      pending.push(...(output.UnprocessedItems?.[name] ?? []));
    }
  }

  async #callUnless<Output>(harmless: string, operation: string, input: object): Promise<Output | undefined> {
    try {
      return await this.#database.call<Output>(operation, input);
    } catch (error) {
      if (error instanceof Error && error.name === harmless) return undefined;
      throw error;
    }
  }
}

/** Such an item could not be written back, so it is found before anything is deleted. */
function assertKeyTypes(table: string, schema: TableSchema, items: readonly Item[]): void {
  for (const { AttributeName: name, AttributeType: type } of schema.AttributeDefinitions) {
    const misfit = items.find((item) => Object.hasOwn(item, name) && !Object.hasOwn(item[name] ?? {}, type));
    if (!misfit) continue;
    throw new Error(
      `Table ${table} was left as it is: the key attribute "${name}" must now be of type ${type}, but an item has ` +
        `${JSON.stringify(misfit[name]).slice(0, 100)}. Change such items first, or use another data directory.`,
    );
  }
}
