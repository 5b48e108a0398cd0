import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../digest.js";

/** How some files and folders looked when something was built from them, by path. */
export type Stamps = Readonly<Record<string, string>>;

function stamp(path: string, notAfter = Number.POSITIVE_INFINITY): string {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) return digest(readdirSync(path), 16);
    const savedDuringBuild = stats.ctimeMs > notAfter && stats.ctimeMs <= Date.now() + 1;
    return savedDuringBuild ? "unknown" : `${stats.size}:${stats.mtimeMs}`;
  } catch {
    return "missing";
  }
}

/** Stamps the inputs of a build. One that was saved after `startedAt` counts as changed at once. */
export function takeStamps(paths: Iterable<string>, startedAt: number): Stamps {
  return Object.fromEntries([...paths].map((path) => [path, stamp(path, startedAt)]));
}

export function hasChanged(stamps: Stamps): boolean {
  return Object.entries(stamps).some(([path, was]) => stamp(path) !== was);
}

/** Every source file of the project, for when there is no telling which of them matter. */
export function sourceFiles(dir: string): string[] {
  return readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    if (/^(\.|node_modules$|cdk\.out$)/.test(entry.name)) return [];
    if (entry.isDirectory()) return sourceFiles(join(dir, entry.name));
    return /\.([cm]?[jt]sx?|json)$/.test(entry.name) ? [join(dir, entry.name)] : [];
  });
}
