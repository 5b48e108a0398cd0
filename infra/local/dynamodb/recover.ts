import { createRequire } from "node:module";

type Range = { readonly gt: string; readonly lt: string };

interface Level {
  values<Value>(range: Range): AsyncIterable<Value>;
  batch(writes: readonly object[]): Promise<void>;
  put(key: string, value: unknown): Promise<void>;
  del(key: string): Promise<void>;
  clear(range: Range): Promise<void>;
  close(): Promise<void>;
}

interface Table {
  readonly TableName: string;
  readonly TableStatus: string;
  readonly GlobalSecondaryIndexes?: readonly object[];
  readonly LocalSecondaryIndexes?: readonly object[];
}

type IndexActions = (
  indexes: readonly object[],
  oldItem: null,
  item: object,
  table: Table,
) => { puts: { index: string; key: string; item: object }[] };

/** The keys that start with `name~`. */
const under = (name: string): Range => ({ gt: `${name}~`, lt: `${name}\x7f` });

/**
 * Mends the database at `path` after a crash, before dynalite opens it. `modulePath` is dynalite's main file.
 *
 * dynalite writes an item and its index entries one by one, and changes a table's status on a timer. So a crash can
 * leave indexes that disagree with the items, and a table that is being created or deleted for ever.
 */
export async function recover(modulePath: string, path: string): Promise<void> {
  const load = createRequire(modulePath);
  const db: Level = new (load("level").Level)(path, { valueEncoding: "json" });
  const indexActions: IndexActions = load("./db").getIndexActions;
  try {
    for await (const table of db.values<Table>(under("table"))) {
      const name = table.TableName;
      for (const kind of ["global", "local"]) await db.clear(under(`index-${kind}~${name}`));
      if (table.TableStatus === "DELETING") {
        await db.clear(under(`item-${name}`));
        await db.del(`table~${name}`);
        continue;
      }
      await fillIndexes(db, table, indexActions);
      const GlobalSecondaryIndexes = table.GlobalSecondaryIndexes?.map((it) => ({ ...it, IndexStatus: "ACTIVE" }));
      await db.put(`table~${name}`, { ...table, TableStatus: "ACTIVE", GlobalSecondaryIndexes });
    }
  } finally {
    await db.close();
  }
}

async function fillIndexes(db: Level, table: Table, indexActions: IndexActions): Promise<void> {
  const { TableName: name, GlobalSecondaryIndexes: global = [], LocalSecondaryIndexes: local = [] } = table;
  if (global.length + local.length === 0) return;
  const writes: object[] = [];
  for await (const item of db.values<object>(under(`item-${name}`))) {
    for (const [kind, indexes] of Object.entries({ global, local })) {
      for (const { index, key, item: value } of indexActions(indexes, null, item, table).puts) {
        writes.push({ type: "put", key: `index-${kind}~${name}~${index}~${key}`, value });
      }
    }
    if (writes.length >= 1000) await db.batch(writes.splice(0));
  }
  await db.batch(writes);
}
