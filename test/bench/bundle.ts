import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import * as esbuild from "esbuild";
import { buildOptions } from "../../infra/cdk/bundle.js";
import { AS_DRAFT, finishBundle } from "../../infra/cdk/finish.js";
import { startOutputs } from "../../infra/cdk/start-chunks.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/**
 * Bundles a handler as the construct does. `startBytes` is what loads before the first call,
 * and `startInputs` lists its sources; `allBytes` adds what loads on first use.
 */
export async function bundle(entry, outdir, external = []) {
  rmSync(outdir, { recursive: true, force: true });
  const options = { ...buildOptions({ entry, external }, root, outdir), ...AS_DRAFT, metafile: true };
  const { metafile } = await esbuild.build(options);
  finishBundle(esbuild, outdir, metafile, root);
  const file = join(outdir, "index.mjs");
  return {
    file,
    startBytes: statSync(file).size,
    startInputs: startOutputs(metafile).flatMap((path) => Object.keys(metafile.outputs[path].inputs)),
    allBytes: readdirSync(outdir).reduce((sum, name) => sum + statSync(join(outdir, name)).size, 0),
  };
}

/** Bundles a handler as most projects would with esbuild: one minified file, and no more. */
export async function bundleAsOneFile(entry, outdir) {
  await esbuild.build({ ...buildOptions({ entry }, root, outdir), splitting: false, keepNames: false });
  return join(outdir, "index.mjs");
}
