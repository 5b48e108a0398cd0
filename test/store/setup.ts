import { dynamodb, dynamoStore } from "switchboard-rpc/store";
import { afterAll, beforeAll, beforeEach } from "vitest";
import { startDynamo } from "../support/dynamodb.js";
import { startFaultProxy } from "../support/fault-proxy.js";

export const bytes = (text) => new TextEncoder().encode(text);
export const times = (length, work) => Promise.all(Array.from({ length }, (_, index) => work(index)));

/** One table behind the fault proxy for a test file. Each test gets its own `name`, and a `store` under it. */
export function useDynamo() {
  const world = {
    /** A separate connection, as another Lambda instance would have. */
    connect: (options = {}) =>
      dynamodb({ client: { ...world.dynamo.config, endpoint: world.proxy.endpoint }, timeoutMs: 60_000, ...options }),
    open: (db = world.connect()) => dynamoStore({ table: world.table, db }).sub(world.name),
  };
  beforeAll(async () => {
    world.dynamo = await startDynamo();
    world.proxy = await startFaultProxy(world.dynamo.endpoint);
    world.table = await world.dynamo.createTable();
    world.db = world.connect();
    world.directDb = world.connect({ client: world.dynamo.config });
  });
  beforeEach(({ task }) => {
    world.proxy.reset();
    world.name = task.id;
    world.store = world.open(world.db);
    world.direct = world.open(world.directDb);
  });
  afterAll(async () => {
    await world.proxy.stop();
    await world.dynamo.stop();
  });
  return world;
}

/** A promise that the test fulfils when it chooses. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** A store that awaits `before(operation, path, key)` ahead of each operation, to delay or fail it. */
export function intercepted(store, before, path = "") {
  return {
    sub: (name) => intercepted(store.sub(name), before, `${path}/${name}`),
    keyspace: (name) =>
      Object.fromEntries(
        Object.entries(store.keyspace(name)).map(([operation, run]) => [
          operation,
          async (...args) => {
            await before(operation, `${path}/${name}`, args[0]);
            return run(...args);
          },
        ]),
      ),
  };
}
