import { readFileSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type * as Esbuild from "esbuild";
import { REQUIRE_BANNER } from "./bundle.js";
import { withoutLibraryNames } from "./library-names.js";
import { joinStartChunks, type Rebuild } from "./start-chunks.js";

/** Added to `buildOptions`, these give a draft: a bundle with a statement to a line, which can still be edited. */
export const AS_DRAFT = { minify: false, minifySyntax: true } satisfies Esbuild.BuildOptions;

/** Turns the draft in `dir`, which was built in `appDir`, into the minified bundle that starts fastest. */
export function finishBundle(
  esbuild: Pick<typeof Esbuild, "buildSync">,
  dir: string,
  metafile: Esbuild.Metafile,
  appDir: string,
): void {
  const outputs = Object.entries(metafile.outputs);
  for (const [path, { inputs }] of outputs) {
    if (!path.endsWith(".mjs")) continue;
    const file = join(dir, basename(path));
    const code = withoutLibraryNames(readFileSync(file, "utf8"), Object.keys(inputs), appDir);
    writeFileSync(file, withoutUnusedRequire(code));
  }

  const rebuild: Rebuild = (options) =>
    esbuild.buildSync({
      ...options,
      absWorkingDir: resolve(dir),
      allowOverwrite: true,
      sourcemap: outputs.some(([path]) => path.endsWith(".map")),
      sourcesContent: false,
      minify: true,
      platform: "node",
      target: "node20",
      format: "esm",
      tsconfigRaw: {},
      ignoreAnnotations: true,
      logLevel: "silent",
    });
  const drafts = joinStartChunks(rebuild, resolve(dir), metafile);
  rebuild({ entryPoints: drafts.map((file) => `./${file}`), outdir: ".", outExtension: { ".js": ".mjs" } });
}

/** esbuild puts the banner in every chunk, and making a `require` is the slowest thing that most of them do. */
function withoutUnusedRequire(code: string): string {
  // The banner's line stays, for the source map's sake.
  const rest = code.replace(REQUIRE_BANNER, "");
  return /(?<!#)\brequire\b/.test(rest) ? code : rest;
}
