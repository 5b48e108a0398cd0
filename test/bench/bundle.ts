import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { buildOptions } from "../../infra/cdk/bundle.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/**
 * Bundles a handler as the construct does. `startBytes` counts the files that load before the first call,
 * and `startInputs` lists their sources; `allBytes` adds what loads on first use.
 */
export async function bundle(entry, outdir, { external = [], write = true } = {}) {
  const { metafile } = await build({ ...buildOptions({ entry, external }, root, outdir), metafile: true, write });
  const { outputs } = metafile;
  const atStart = new Set(Object.keys(outputs).filter((path) => path.endsWith("/index.mjs")));
  for (const path of atStart) {
    for (const each of outputs[path].imports)
      if (each.kind === "import-statement" && !each.external) atStart.add(each.path);
  }
  const size = (paths) => paths.reduce((sum, path) => sum + outputs[path].bytes, 0);
  return {
    file: join(outdir, "index.mjs"),
    startBytes: size([...atStart]),
    startInputs: [...atStart].flatMap((path) => Object.keys(outputs[path].inputs)),
    allBytes: size(Object.keys(outputs)),
  };
}
