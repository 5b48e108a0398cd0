import { addTo, type Content, compareKeys, createStore, isLive, type Partition, toEntry } from "./backend.js";
import type { Entry, Store } from "./keyspace.js";

type Stored = Entry<Content>;

const MIN_WRITES_BETWEEN_SWEEPS = 1000;

/** A store in this process's memory, for tests and single processes. Lambda instances do not share it. */
export function memoryStore(): Store {
  const table = new Table();
  return createStore((path) => partition(table, path));
}

function partition(table: Table, path: string): Partition {
  return {
    async get(key) {
      const stored = table.get(path, key);
      return stored && toEntry(stored);
    },
    async put(key, value, { ifAbsent, ifVersion, expiresAt } = {}) {
      const current = table.get(path, key);
      if (ifAbsent && current) return undefined;
      if (ifVersion !== undefined && ifVersion !== current?.version) return undefined;
      return table.set(path, { key, value, expiresAt });
    },
    async delete(key, { ifVersion } = {}) {
      if (ifVersion !== undefined && ifVersion !== table.get(path, key)?.version) return false;
      table.delete(path, key);
      return true;
    },
    async add(key, amount, { expiresAt } = {}) {
      const current = table.get(path, key);
      const total = addTo(current?.value ?? 0, amount);
      table.set(path, { key, value: total, expiresAt: expiresAt ?? current?.expiresAt });
      return total;
    },
    *scan({ from = "" }) {
      const rest = table.live(path).filter(({ key }) => compareKeys(key, from) >= 0);
      for (const stored of rest.sort((a, b) => compareKeys(a.key, b.key))) yield toEntry(stored);
    },
    count: async () => table.live(path).length,
  };
}

class Table {
  readonly #partitions = new Map<string, Map<string, Stored>>();
  #writesUntilSweep = MIN_WRITES_BETWEEN_SWEEPS;

  get(path: string, key: string): Stored | undefined {
    const stored = this.#partitions.get(path)?.get(key);
    return stored && isLive(stored) ? stored : undefined;
  }

  live(path: string): Stored[] {
    return [...(this.#partitions.get(path)?.values() ?? [])].filter(isLive);
  }

  set(path: string, entry: Omit<Stored, "version">): string {
    const version = crypto.randomUUID();
    const entries = this.#partitions.get(path) ?? new Map<string, Stored>();
    this.#partitions.set(path, entries.set(entry.key, { ...entry, version }));
    if (--this.#writesUntilSweep === 0) this.#sweep();
    return version;
  }

  delete(path: string, key: string): void {
    const entries = this.#partitions.get(path);
    entries?.delete(key);
    if (entries?.size === 0) this.#partitions.delete(path);
  }

  // Expired keys, such as a rate limit's past windows, are never touched again, so only a sweep frees them.
  // Waiting one write per surviving entry keeps the cost per write constant.
  #sweep(): void {
    this.#writesUntilSweep = MIN_WRITES_BETWEEN_SWEEPS;
    for (const [path, entries] of this.#partitions) {
      for (const stored of entries.values()) {
        if (isLive(stored)) this.#writesUntilSweep++;
        else this.delete(path, stored.key);
      }
    }
  }
}
