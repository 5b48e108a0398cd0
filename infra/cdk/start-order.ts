import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Metafile } from "esbuild";
import { libraryOf } from "./library-names.js";
import { startOutputs } from "./start-chunks.js";

/**
 * Whether a bundle in chunks could run a module ahead of an `import "./setup"` that comes before it in the source.
 * esbuild keeps the order only within a chunk, and what lazy code shares goes into chunks that run first.
 */
export function overtakesSetup(metafile: Metafile, appDir: string): boolean {
  const { inputs, outputs } = metafile;
  const [entry = "", ...shared] = startOutputs(metafile);
  const chunkOf = new Map(
    shared.flatMap((path) => Object.keys(outputs[path]?.inputs ?? {}).map((input) => [input, path])),
  );
  const seen = new Set<string>();
  // The chunks in which the setups so far run. One in CommonJS runs where it is imported.
  const setups = new Set<string | undefined>();

  function overtakes(input: string): boolean {
    if (seen.has(input) || libraryOf(input, appDir)) return false;
    seen.add(input);
    const bare = bareImports(input, appDir);
    for (const { path, kind, external, original = path } of inputs[input]?.imports ?? []) {
      if (kind !== "import-statement" || external) continue;
      if (overtakes(path)) return true;
      if (bare.includes(original)) setups.add(chunkOf.get(inputs[path]?.format === "cjs" ? input : path));
    }
    return chunkOf.has(input) && [...setups].some((chunk) => chunk !== chunkOf.get(input));
  }
  return overtakes(outputs[entry]?.entryPoint ?? "");
}

/** What a file of the project imports for its effects alone. */
function bareImports(input: string, appDir: string): string[] {
  if (input.includes("node_modules/") || !/\.[cm]?[jt]sx?$/.test(input)) return [];
  const matches = readFileSync(resolve(appDir, input), "utf8").matchAll(/\bimport\s*["']([^"']+)["']/g);
  return [...matches].map(([, specifier = ""]) => specifier);
}
