import { jsonKeyspace, memoryStore } from "switchboard-rpc/store";
import * as v from "valibot";
import { expect, it } from "vitest";
import * as z from "zod";
import { bytes } from "./setup.js";

const raw = () => memoryStore().keyspace("k");

it.each([
  ["zod", z.object({ name: z.string() })],
  ["an async valibot schema", v.objectAsync({ name: v.string() })],
])("checks values on the way in and on the way out, with %s", async (_, schema) => {
  const space = raw();
  const people = jsonKeyspace(space, schema);
  await people.put("a", { name: "Zoë \ud800" });
  await expect(people.put("a", { name: 1 })).rejects.toThrow('key "a" does not match its schema: name:');
  expect((await people.get("a")).value).toEqual({ name: "Zoë \ud800" });
  await space.put("b", bytes("{}"));
  await expect(people.get("b")).rejects.toThrow('key "b" does not match');
  await expect(people.list()).rejects.toThrow('key "b" does not match');
});

it("gives the schema's output, and refuses what would not read back", async () => {
  const events = jsonKeyspace(raw(), z.object({ at: z.coerce.date(), tags: z.array(z.string()).default([]) }));
  await events.put("a", { at: new Date(5) });
  expect((await events.get("a")).value).toEqual({ at: new Date(5), tags: [] });
  await expect(jsonKeyspace(raw(), z.date()).put("a", new Date())).rejects.toThrow("does not match");
});

it.each([[() => {}], [{ n: Number.NaN }], [1n], [new Map([[1, 2]])], [{ set: new Set() }]])(
  "refuses %o, which JSON would lose",
  (value) => expect(jsonKeyspace(raw()).put("a", value)).rejects.toThrow(TypeError),
);

it.each([[bytes("secret")], [Uint8Array.of(0x22, 0xff, 0x22)]])("names the key of stored non-JSON", async (value) => {
  const space = raw();
  await space.put("a", value);
  await expect(jsonKeyspace(space).get("a")).rejects.toThrow(/^The value at key "a" is not JSON\.$/);
});

it("points to jsonKeyspace when a byte keyspace is given text", () =>
  expect(raw().put("a", "text")).rejects.toThrow("use jsonKeyspace()"));

it("runs an asynchronous check once, and rejects with its failure", async () => {
  let runs = 0;
  const failing = z.string().refine(async () => Promise.reject(new Error(`run ${++runs}`)));
  await expect(jsonKeyspace(memoryStore().keyspace("k"), failing).put("a", "text")).rejects.toThrow("run 1");
  expect(runs).toBe(1);
});
