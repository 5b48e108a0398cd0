import { existsSync } from "node:fs";
import { mkdtemp, readdir, realpath, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { isAlive } from "./data-dir.js";
import { loadEsbuild } from "./optional.js";

export const removeTree = (path: string) => rm(path, { recursive: true, force: true, maxRetries: 3 });

/**
 * Makes the folder that holds one run's code. It lies outside the project, so that a function
 * sees neither the project's node_modules nor its package.json, just as on Lambda.
 */
export async function createScratch(): Promise<string> {
  const root = await realpath(tmpdir());
  for (const name of await readdir(root)) {
    const owner = /^switchboard-run-(\d+)-\w{6}$/.exec(name)?.[1];
    // Left by a harness that was killed. Another user's cannot be removed, which is as it should be.
    if (owner && !isAlive(Number(owner))) await removeTree(join(root, name)).catch(() => {});
  }
  return mkdtemp(join(root, `switchboard-run-${process.pid}-`));
}

/** The path of one of our modules in a form that plain Node can run. Run from source, it is bundled first. */
export async function runnableScript(compiled: URL, scratch: string): Promise<string> {
  const path = fileURLToPath(compiled);
  if (existsSync(path)) return path;
  const esbuild = await loadEsbuild();
  const outfile = join(scratch, `${basename(path, ".js")}.mjs`);
  await esbuild.build({
    entryPoints: [path.replace(/js$/, "ts")],
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
  });
  return outfile;
}
