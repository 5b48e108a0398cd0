import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type * as Esbuild from "esbuild";
import { REQUIRE_BANNER } from "./bundle.js";
import { withoutLibraryNames } from "./library-names.js";
import { codeOutputs, joinStartChunks, type Rebuild } from "./start-chunks.js";

/** Added to `buildOptions`, these give a draft: a bundle with a statement to a line, which can still be edited. */
export const AS_DRAFT = { minify: false, banner: {} } satisfies Esbuild.BuildOptions;

/** Turns the draft in `dir`, which was built in `appDir`, into the minified bundle that starts fastest. */
export function finishBundle(
  esbuild: Pick<typeof Esbuild, "buildSync">,
  dir: string,
  metafile: Esbuild.Metafile,
  appDir: string,
): void {
  const paths = codeOutputs(metafile);
  const edit = (path: string, change: (code: string) => string) => {
    const file = join(dir, basename(path));
    if (existsSync(file)) writeFileSync(file, change(readFileSync(file, "utf8")));
  };
  for (const path of paths) {
    edit(path, (code) => withoutLibraryNames(code, Object.keys(metafile.outputs[path]?.inputs ?? {}), appDir));
  }

  const rebuild: Rebuild = (options) =>
    esbuild.buildSync({
      ...options,
      absWorkingDir: resolve(dir),
      allowOverwrite: true,
      sourcemap: `${paths[0]}.map` in metafile.outputs,
      sourcesContent: false,
      minify: true,
      platform: "node",
      target: "node20",
      format: "esm",
      supported: { "import-attributes": true, ...options.supported },
      banner: { js: REQUIRE_BANNER },
      tsconfigRaw: {},
      ignoreAnnotations: true,
      logLevel: "silent",
    });
  const drafts = joinStartChunks(rebuild, resolve(dir), metafile);
  rebuild({ entryPoints: drafts.map((file) => `./${file}`), outdir: ".", outExtension: { ".js": ".mjs" } });
  for (const path of paths) edit(path, withoutUnusedRequire);
}

/** esbuild puts the banner in every chunk, and making a `require` is the slowest thing that most of them do. */
function withoutUnusedRequire(code: string): string {
  // The banner's line stays, for the source map's sake.
  const rest = code.replace(REQUIRE_BANNER, "");
  // Bundled code reaches it through a helper of esbuild's, which asks for its type, unless `eval` hides it.
  return /\btypeof require\b|\beval\(/.test(rest) ? code : rest;
}
