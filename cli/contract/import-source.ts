import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { BuildOptions, PluginBuild } from "esbuild";
import { REQUIRE_BANNER } from "../../infra/cdk/bundle.js";
import { errorMessage } from "../../infra/local/errors.js";
import { tryJson } from "../../shared/protocol/messages.js";
import { ExitCode, UsageError } from "../command.js";

const OPTIONS = {
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20",
  mainFields: ["main", "module"],
  conditions: ["node-addons"],
  banner: { js: REQUIRE_BANNER },
  define: { __dirname: "import.meta.dirname", __filename: "import.meta.filename" },
  plugins: [{ name: "installed", setup: leaveInstalled }],
  write: false,
  logLevel: "silent",
} satisfies BuildOptions;

/** Builds a module and runs it in this process, and gives its exports. */
export async function importSource(path: string): Promise<Record<string, unknown>> {
  const { build } = await import("esbuild").catch((cause) => {
    throw new Error("reading a source file needs another package. Run: npm install --save-dev esbuild", { cause });
  });
  // Beside the source, it finds the same files.
  const built = join(dirname(resolve(path)), `.switchboard-${randomUUID()}.mjs`);
  function giveUp(): void {
    rmSync(built, { force: true });
    console.error(`switchboard: cannot load ${path}: it ends the process, or awaits something that never comes.`);
    process.exitCode = ExitCode.Usage;
  }
  const { write } = process.stdout;
  process.once("exit", giveUp);
  try {
    const { outputFiles } = await build({ ...OPTIONS, entryPoints: [resolve(path)] });
    writeFileSync(built, outputFiles[0]?.contents ?? "");
    // What the module logs must not end up in the document.
    process.stdout.write = process.stderr.write.bind(process.stderr);
    return await import(pathToFileURL(built).href);
  } catch (error) {
    throw new UsageError(`cannot load ${path}: ${errorMessage(error).replaceAll(built, path)}`);
  } finally {
    process.off("exit", giveUp);
    process.stdout.write = write;
    rmSync(built, { force: true });
  }
}

/** The construct's `bundling` options are not known here, so this does what serves for any of them. */
function leaveInstalled(build: PluginBuild): void {
  // A package runs from its own folder, with its addons and data files. One that is missing may never be needed.
  build.onResolve({ filter: /^[^./]/ }, async ({ path, kind, resolveDir, importer, pluginData }) => {
    if (pluginData || kind === "entry-point") return undefined;
    const { path: found, external } = await build.resolve(path, { kind, resolveDir, importer, pluginData: true });
    if (external || !found) return { path, external: true };
    if (!/[\\/]node_modules[\\/].*\.[cm]?js$/.test(found)) return undefined;
    if (kind === "require-call") return { path: found, external: true };
    // Node finds only some of the names that CommonJS exports. esbuild finds them all.
    return isEsModule(found)
      ? { path: pathToFileURL(found).href, external: true }
      : { path: found, namespace: "required" };
  });
  build.onResolve({ filter: /./, namespace: "required" }, ({ path }) => ({ path, external: true }));
  build.onLoad({ filter: /./, namespace: "required" }, ({ path }) => ({
    contents: `module.exports = require(${JSON.stringify(path)});`,
  }));
  build.onLoad({ filter: /./, namespace: "file" }, ({ path }) =>
    /\.([cm]?[jt]sx?|json)$/.test(path) ? undefined : { contents: readFileSync(path), loader: "text" },
  );
}

function isEsModule(path: string): boolean {
  if (/\.[cm]js$/.test(path)) return path.endsWith(".mjs");
  if (basename(dirname(path)) === "node_modules") return false;
  const manifest = join(dirname(path), "package.json");
  if (existsSync(manifest)) return Object(tryJson(readFileSync(manifest, "utf8"))).type === "module";
  return dirname(path) !== path && isEsModule(dirname(path));
}
