import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import type * as Esbuild from "esbuild";

const ENTRY = "index.mjs";
const SHARED_CHUNK = /(^|\/)chunk-[A-Z\d]{8}\.mjs$/;
const CHUNK_IMPORT = /import (?:\{([^{}]*)\} from )?"\.\/([^"/]+\.mjs)";/g;

/** Runs esbuild on files of the bundle, and writes what it gives over them. */
export type Rebuild = (options: Esbuild.BuildOptions) => void;

/** The paths of the outputs that are bundled code. A loader may ship other files that end in `.mjs`. */
export function codeOutputs({ outputs }: Esbuild.Metafile): string[] {
  const isCode = (path: string) => path.endsWith(".mjs") && (outputs[path]?.entryPoint || SHARED_CHUNK.test(path));
  return Object.keys(outputs).filter(isCode);
}

/** The paths of the outputs that load before the first call, the entry first. */
export function startOutputs({ outputs }: Esbuild.Metafile): string[] {
  const paths = new Set(Object.keys(outputs).filter((path) => basename(path) === ENTRY));
  for (const path of paths) {
    for (const { kind, external, path: imported } of outputs[path]?.imports ?? []) {
      if (kind === "import-statement" && !external && SHARED_CHUNK.test(imported)) paths.add(imported);
    }
  }
  return [...paths];
}

/**
 * Folds the chunks that the entry imports into the entry, in the draft at `dir`. Gives the files that are still drafts.
 *
 * esbuild moves whatever the entry shares with lazy code into chunks of their own, and a cold start pays for each
 * file. Afterwards lazy code finds the same instances in the entry.
 */
export function joinStartChunks(rebuild: Rebuild, dir: string, metafile: Esbuild.Metafile): string[] {
  const { outputs } = metafile;
  const start = startOutputs(metafile);
  const others = Object.keys(outputs).filter((path) => !start.includes(path));
  const lazy = codeOutputs(metafile).flatMap((path) => (start.includes(path) ? [] : basename(path)));

  const chunks = start.slice(1).map((path) => basename(path));
  const entryExports = outputs[start[0] ?? ""]?.exports ?? [];

  // The entry gains an export for each thing that lazy code takes from a chunk.
  const names = new Map<string, string>();
  const reexports = entryExports.map((name) => reexport(ENTRY, name, name));
  let count = 0;
  function joinedName(chunk: string, own: string): string {
    let name = names.get(`${chunk} ${own}`);
    if (name) return name;
    do name = `$${(count++).toString(36)}`;
    while (entryExports.includes(name));
    names.set(`${chunk} ${own}`, name);
    reexports.push(reexport(chunk, own, name));
    return name;
  }
  const edited = lazy.map((file) => {
    const code = readFileSync(join(dir, file), "utf8").replace(CHUNK_IMPORT, (whole, list = "", chunk) =>
      chunks.includes(chunk) ? importFromEntry(list, (own) => joinedName(chunk, own)) : whole,
    );
    return { file, code };
  });

  // A layer's code may be imported by its path, such as /opt/nodejs/tool.js.
  const leftOut = start.flatMap((path) => outputs[path]?.imports ?? []).filter(({ external }) => external);
  try {
    rebuild({
      stdin: { contents: reexports.join("\n"), resolveDir: dir },
      outfile: ENTRY,
      bundle: true,
      packages: "external",
      external: [...leftOut.map(({ path }) => path), ...others.map((path) => `./${basename(path)}`)],
      supported: { "top-level-await": false },
    });
  } catch (error) {
    // An entry that awaits a lazy chunk would wait for ever, once that chunk imported the entry.
    const awaits = (error as Esbuild.BuildFailure).errors?.every(({ text }) => text.startsWith("Top-level await"));
    if (awaits) return [ENTRY, ...chunks, ...lazy];
    throw error;
  }

  for (const file of chunks) for (const end of ["", ".map"]) rmSync(join(dir, file + end), { force: true });
  for (const { file, code } of edited) writeFileSync(join(dir, file), code);
  return lazy;
}

function reexport(file: string, own: string, joined: string): string {
  return `export { ${JSON.stringify(own)} as ${JSON.stringify(joined)} } from "./${file}";`;
}

/** It takes as many lines as the import that it replaces, for the source map's sake. */
function importFromEntry(list: string, joinedName: (own: string) => string): string {
  // The entry has run by the time that any lazy code does.
  if (!list) return "";
  const renamed = list.replace(/([^\s,]+)( as [^\s,]+)?/g, (_, own: string, alias = ` as ${own}`) => {
    // esbuild writes a letter outside ASCII as an escape.
    const name = own.replace(/\\u\{(\w+)\}|\\u(\w{4})/g, (_, long, short) =>
      String.fromCodePoint(Number.parseInt(long ?? short, 16)),
    );
    return joinedName(name) + alias;
  });
  return `import {${renamed}} from "./${ENTRY}";`;
}
