import { createServer } from "switchboard-rpc";
import { createClient } from "switchboard-rpc/client";
import {
  blobStore,
  jsonKeyspace,
  type Keyspace,
  keyspaceMethods,
  memoryStore,
  remoteKeyspace,
  sequence,
  tieredBlobs,
} from "switchboard-rpc/store";
import { expectTypeOf } from "vitest";
import * as z from "zod";

const store = memoryStore();
const people = jsonKeyspace(store.keyspace("people"), z.object({ name: z.string() }));
expectTypeOf(people).toEqualTypeOf<Keyspace<{ name: string }>>();
expectTypeOf(jsonKeyspace(store.keyspace("any"))).toEqualTypeOf<Keyspace<unknown>>();
// @ts-expect-error: the name is not a string
people.put("a", { name: 1 });
sequence(people, "ids");

const server = createServer({
  methods: { files: keyspaceMethods(store.keyspace("files")) },
  middleware: [tieredBlobs(blobStore(store)).middleware],
});
expectTypeOf(remoteKeyspace(createClient({ url: "" }), "files")).toEqualTypeOf<Keyspace>();
expectTypeOf(remoteKeyspace(createClient<typeof server>({ url: "" }), "files")).toEqualTypeOf<Keyspace>();
