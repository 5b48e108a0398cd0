import { checked } from "./checked.js";
import type { Entry, Keyspace, Page, StoreOptions } from "./keyspace.js";
import { fromBase64, toBase64, type WireEntry } from "./remote-wire.js";

/** A client from `createClient`, typed or not. */
interface Caller {
  call(method: string, params: object, options: StoreOptions): Promise<unknown>;
}

/**
 * The keyspace that a server mounts with `keyspaceMethods` under `namespace`. Operations issued together share the
 * client's batches. They reject with the client's errors, and a write to a read-only mount is -32601.
 */
export function remoteKeyspace(client: Caller, namespace: string): Keyspace {
  const call = <Result>(name: keyof Keyspace, params: object, signal: AbortSignal | undefined) =>
    client.call(namespace ? `${namespace}.${name}` : name, params, { signal }) as Promise<Result>;

  return checked({
    async get(key, { signal } = {}) {
      const entry = await call<WireEntry | null>("get", { key }, signal);
      return entry ? fromWire(entry) : undefined;
    },
    async put(key, bytes, { ifAbsent, ifVersion, expiresAt, signal } = {}) {
      const params = { key, value: toBase64(bytes), ifAbsent, ifVersion, expiresAt };
      return (await call<string | null>("put", params, signal)) ?? undefined;
    },
    async list({ from, limit, signal } = {}) {
      const page = await call<Page<string>>("list", { from, limit }, signal);
      return { ...page, entries: page.entries.map(fromWire) };
    },
    has: (key, { signal } = {}) => call("has", { key }, signal),
    delete: (key, { ifVersion, signal } = {}) => call("delete", { key, ifVersion }, signal),
    add: (key, amount, { expiresAt, signal } = {}) => call("add", { key, amount, expiresAt }, signal),
    count: ({ signal } = {}) => call("count", {}, signal),
  });
}

function fromWire(entry: WireEntry): Entry {
  return { ...entry, value: fromBase64(entry.value) };
}
