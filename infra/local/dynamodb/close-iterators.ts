import { createRequire } from "node:module";

type OpenIterator = (options: unknown) => { close(): Promise<void> };
type LevelClass = { prototype: Record<"keys" | "values", OpenIterator> };

/**
 * dynalite 4 ends its database's iterators by calling `return`, which they lack. So they stay open, and each Query
 * keeps tens of kilobytes for good. This gives them that method. `modulePath` is dynalite's main file.
 */
export function closeIteratorsOnReturn(modulePath: string): void {
  const load = createRequire(modulePath);
  const databases: LevelClass[] = [load("level").Level, load("memory-level").MemoryLevel];
  for (const { prototype } of databases) {
    for (const kind of ["keys", "values"] as const) {
      const open = prototype[kind];
      prototype[kind] = function (options) {
        const iterator = open.call(this, options);
        return Object.assign(iterator, { return: () => iterator.close() });
      };
    }
  }
}
