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

  const taken = outputs[start[0] ?? ""]?.exports ?? [];
  let count = 0;
  function unusedName(): string {
    const name = `$${(count++).toString(36)}`;
    return taken.includes(name) ? unusedName() : name;
  }
  const joinedNames = new Map(
    start.map((path, index) => {
      const names = (outputs[path]?.exports ?? []).map((own) => [own, index ? unusedName() : own] as const);
      return [basename(path), new Map(names)];
    }),
  );
  // A layer's code may be imported by its path, such as /opt/nodejs/tool.js.
  const leftOut = start.flatMap((path) => outputs[path]?.imports ?? []).filter(({ external }) => external);
  try {
    rebuild({
      stdin: { contents: [...joinedNames].map(([file, names]) => reexport(names, file)).join(""), resolveDir: dir },
      outfile: ENTRY,
      bundle: true,
      packages: "external",
      external: [...leftOut.map(({ path }) => path), ...others.map((path) => `./${basename(path)}`)],
      supported: { "top-level-await": false },
    });
  } catch (error) {
    // An entry that awaits a lazy chunk would wait for ever, once that chunk imported the entry.
    const awaits = (error as Esbuild.BuildFailure).errors?.every(({ text }) => text.startsWith("Top-level await"));
    if (awaits) return [...joinedNames.keys(), ...lazy];
    throw error;
  }

  joinedNames.delete(ENTRY);
  for (const file of joinedNames.keys()) for (const end of ["", ".map"]) rmSync(join(dir, file + end), { force: true });
  for (const file of lazy) {
    const code = readFileSync(join(dir, file), "utf8").replace(CHUNK_IMPORT, (whole, list = "", chunk) => {
      const names = joinedNames.get(chunk);
      return names ? importFromEntry(list, names) : whole;
    });
    writeFileSync(join(dir, file), code);
  }
  return lazy;
}

function reexport(names: ReadonlyMap<string, string>, file: string): string {
  const pairs = [...names].map(([own, joined]) => `${JSON.stringify(own)} as ${JSON.stringify(joined)}`);
  return `export { ${pairs.join()} } from "./${file}";\n`;
}

/** It takes as many lines as the import that it replaces, for the source map's sake. */
function importFromEntry(list: string, names: ReadonlyMap<string, string>): string {
  // The entry has run by the time that any lazy code does.
  if (!list) return "";
  const renamed = list.replace(/([^\s,]+)( as [^\s,]+)?/g, (_, own: string, alias = ` as ${own}`) => {
    // esbuild writes a letter outside ASCII as an escape.
    const name = own.replace(/\\u\{(\w+)\}|\\u(\w{4})/g, (_, long, short) =>
      String.fromCodePoint(Number.parseInt(long ?? short, 16)),
    );
    return names.get(name) + alias;
  });
  return `import {${renamed}} from "./${ENTRY}";`;
}
