import { dirname, join } from "node:path";
import { hasChanged, type Stamps, takeStamps } from "../app/stamps.js";
import { readJson, writeJson } from "../json.js";

/** A finished bundle, and what was learnt in making it. */
export interface Build {
  /** In base64, by name. */
  readonly files: Readonly<Record<string, string>>;
  /** The folders of the packages that are left out of it, by name. */
  readonly packages: readonly (readonly [name: string, folder: string])[];
  readonly warnings: readonly string[];
  /** Of what went into it: the project's files, and each package as a whole. */
  readonly stamps: Stamps;
}

interface Saved {
  readonly build: Build;
  /** Finer than the build's own, since it is checked once and not polled. */
  readonly stamps: Stamps;
}

const SETTINGS = ["package.json", "tsconfig.json", "tsconfig.base.json", "jsconfig.json"];

/** The build that was saved at `path`, unless building again could give another. */
export async function readBuild(path: string): Promise<Build | undefined> {
  const saved = await readJson<Saved>(path).catch(() => undefined);
  return saved && !hasChanged(saved.build.stamps) && !hasChanged(saved.stamps) ? saved.build : undefined;
}

/** Never rejects: without the file, the next start only takes longer. */
export async function saveBuild(
  path: string,
  build: Build,
  inputs: readonly string[],
  startedAt: number,
): Promise<void> {
  // A new file beside a source, or a setting above it, can change what an import means.
  const sources = inputs.filter((input) => !/[\\/]node_modules[\\/]/.test(input));
  const folders = new Set(sources.map(dirname));
  const settings = [...new Set([...folders].flatMap(withParents))].flatMap((dir) =>
    SETTINGS.map((name) => join(dir, name)),
  );
  const saved: Saved = { build, stamps: takeStamps([...inputs, ...folders, ...settings], startedAt) };
  await writeJson(path, saved).catch(() => {});
}

function withParents(dir: string): string[] {
  return dirname(dir) === dir ? [dir] : [dir, ...withParents(dirname(dir))];
}
