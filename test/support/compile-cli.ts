// Runs once before the tests. Through tsx, each run of the command would take a second longer.
import { copyFileSync, mkdtempSync, readdirSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "esbuild";

export async function setup({ provide }) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), "switchboard-compiled-")));
  const sources = ["shared", "infra", "cli"].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
  );
  await build({ entryPoints: sources.filter((path) => path.endsWith(".ts")), outdir: dir, outbase: "." });
  copyFileSync("package.json", join(dir, "package.json"));
  symlinkSync(resolve("node_modules"), join(dir, "node_modules"), "junction");
  provide("cli", join(dir, "cli/main.js"));
  return () => rmSync(dir, { recursive: true });
}
