import { createClient } from "switchboard-rpc/client";
import { expect, onTestFinished, test } from "vitest";
import { startDemo } from "../support/demo.js";
import { startDynamo } from "../support/dynamodb.js";
import { seededRandom, startFaultProxy } from "../support/fault-proxy.js";

const full = process.env.CHAOS === "full";
// A killed call keeps its key until its deadline has passed, so the short run brings the deadline forward.
const { saves, kills, environment } = full
  ? { saves: 1000, kills: 20, environment: {} }
  : { saves: 60, kills: 2, environment: { TIME_LIMIT_MS: "2000" } };
const CALLERS = full ? 25 : 12;
const BATCH = 5;

test(`${saves} keyed saves end with ${saves} people, though instances die and replies are lost`, async () => {
  const dynamo = await startDynamo();
  onTestFinished(dynamo.stop);
  const proxy = await startFaultProxy(dynamo.endpoint, { seed: 7 });
  onTestFinished(proxy.stop);
  const harness = await startDemo({ dynamodbEndpoint: proxy.endpoint, maxInstances: full ? 4 : 2, environment });
  onTestFinished(async () => {
    proxy.reset();
    await harness.stop();
  });

  // Each kill comes while a person's write is on its way, and that write still lands: the worst moment to die.
  const random = seededRandom(7);
  const killAt = new Set(Array.from({ length: kills }, (_, n) => Math.floor(((n + random()) * saves) / kills)));
  const killed = [];
  let writes = 0;
  const written = new Map();
  proxy.faults = {
    drop: 0.05,
    throttle: 0.05,
    error: 0.02,
    only({ input }) {
      if (!input.Item?.pk.S.startsWith("person/")) return true;
      written.set(input.Item.pk.S, new Set(written.get(input.Item.pk.S)).add(input.Item.entry.S));
      if (!killAt.has(writes++)) return true;
      killed.push(harness.killInstances());
      return false;
    },
  };

  const options = {
    idempotentMethods: ["phonebook.save"],
    batch: { size: BATCH },
    retries: 30,
    maxRetryDelayMs: 30_000,
  };
  const waiting = Array.from({ length: saves }, (_, n) => ({ firstName: `Person ${n}`, lastName: "Chaos" }));
  const acknowledged = [];
  async function caller() {
    const client = createClient({ url: harness.url, ...options });
    while (waiting.length > 0) {
      const calls = waiting.splice(0, BATCH).map((person) => client.call("phonebook.save", { person }));
      acknowledged.push(...(await Promise.all(calls)));
    }
  }
  await Promise.all(Array.from({ length: CALLERS }, caller));

  const met = (fault) => proxy.requests.filter((request) => request.fault === fault).length;
  const suffered = {
    instancesKilled: (await Promise.all(killed)).reduce((total, count) => total + count, 0),
    dropped: met("drop"),
    throttled: met("throttle"),
    failed: met("error"),
    // An entry holds the time of its attempt, so two that differ mean that the handler ran twice.
    handlersRunAgain: [...written.values()].filter((entries) => entries.size > 1).length,
  };
  if (full) console.table({ ...suffered, requests: proxy.count() });

  proxy.reset();
  const client = createClient({ url: harness.url, repeatableMethods: ["phonebook.search"] });
  const { people, cursor } = await client.call("phonebook.search", { limit: 1000 });
  expect([people.length, cursor]).toEqual([saves, undefined]);
  expect(people).toEqual(acknowledged.sort((a, b) => a.id - b.id));
  expect(new Set(people.map(({ firstName }) => firstName)).size).toBe(saves);
  for (const [what, count] of Object.entries(suffered)) expect(count, what).toBeGreaterThan(0);
}, 1_800_000);
