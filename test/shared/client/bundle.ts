import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** Bundles a module as a user's build would, with `switchboard-rpc` mapped to the source. */
export async function bundle(contents, options = {}) {
  const resolveDir = fileURLToPath(new URL("../../..", import.meta.url));
  const settings = { bundle: true, minify: true, format: "esm", write: false, absWorkingDir: resolveDir, ...options };
  const { outputFiles } = await build({ stdin: { contents, resolveDir, loader: "ts" }, ...settings });
  return outputFiles[0].text;
}
