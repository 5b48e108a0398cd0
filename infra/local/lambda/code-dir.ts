import { existsSync } from "node:fs";
import { cp, mkdir, mkdtemp, symlink, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { removeTree } from "../scratch.js";
import type { FunctionSpec } from "../template/functions.js";
import type { Bundler } from "./bundler.js";
import { anchorSourceMaps } from "./source-maps.js";

export interface CodeDir {
  readonly path: string;
  readonly warnings: readonly string[];
  remove(): Promise<void>;
}

/** Puts a function's code in a new folder, since running instances may still load chunks from the old one. */
export async function createCodeDir(
  { code }: FunctionSpec,
  bundler: Bundler | undefined,
  { appDir, scratch }: { appDir: string; scratch: string },
): Promise<CodeDir> {
  const root = await mkdtemp(join(scratch, "function-"));
  const path = join(root, "task");
  const remove = () => removeTree(root);
  try {
    await mkdir(path);
    let warnings: readonly string[] = [];
    if (bundler) warnings = await bundler.build(path);
    else if (code.assetDir) {
      await cp(code.assetDir, path, { recursive: true, dereference: true });
      await anchorSourceMaps(path, code.assetDir);
    } else await writeFile(join(path, "index.js"), code.inline ?? "");
    // Stops Node from looking further up for a "type".
    await writeFile(join(root, "package.json"), "{}");
    // Lambda's runtime provides the SDK, and layers provide what a bundle leaves out.
    const packages = (code.bundle?.external ?? []).filter((name) => !/^[./]/.test(name));
    const provided = ["@aws-sdk", ...packages].map((name) => name.split("/")[0] ?? name);
    for (const name of new Set(provided)) await linkPackage(name, appDir, root);
    return { path, warnings, remove };
  } catch (error) {
    await remove();
    throw error;
  }
}

async function linkPackage(name: string, appDir: string, root: string): Promise<void> {
  const searched = createRequire(join(appDir, "cdk.json")).resolve.paths(name) ?? [];
  const installed = searched.map((dir) => join(dir, name)).find(existsSync);
  if (!installed) return;
  const link = join(root, "node_modules", name);
  await mkdir(dirname(link), { recursive: true });
  await symlink(installed, link, "junction");
}
