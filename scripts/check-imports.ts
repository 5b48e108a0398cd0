// Checks that imports point one way, and that the core can run anywhere. Usage: check-imports [ROOT]
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";

/** The folders that each folder's files may import from, besides their own. The first match counts. */
const MAY_IMPORT: Record<string, string[]> = {
  "shared/protocol": [],
  shared: [],
  functions: [],
  infra: ["shared"],
  cli: ["infra", "shared"],
};
/** These import no package and nothing from `node:`, types aside, and nor does anything that they import. */
const PORTABLE = ["shared/protocol", "shared/server", "shared/client"];

const IMPORT = /^(?:import|export) (type )?(?:[^;"]*? from )?"([^"]+)";|\bimport\(\s*"([^"]+)"\s*\)/gm;

const root = process.argv[2] ?? ".";
const isIn = (file: string, folder: string) => file.startsWith(`${folder}/`);

function importsOf(file: string) {
  return [...readFileSync(join(root, file), "utf8").matchAll(IMPORT)].map(([, type, named, loaded]) => {
    const specifier = named ?? loaded ?? "";
    const isLocal = specifier.startsWith(".");
    const target = isLocal ? posix.join(posix.dirname(file), specifier).replace(/\.js$/, ".ts") : specifier;
    return { target, isLocal, isType: Boolean(type) };
  });
}

const files = ["shared", "functions", "infra", "cli"]
  .filter((folder) => existsSync(join(root, folder)))
  .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => `${folder}/${name}`))
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => file.endsWith(".ts"));
const faults: string[] = [];

for (const file of files) {
  const [own = "", others = []] = Object.entries(MAY_IMPORT).find(([folder]) => isIn(file, folder)) ?? [];
  for (const { target, isLocal } of importsOf(file)) {
    if (isLocal && ![own, ...others].some((folder) => isIn(target, folder))) {
      faults.push(`${file} imports ${target}, against the direction of imports.`);
    }
  }
}

const portable = new Set(files.filter((file) => PORTABLE.some((folder) => isIn(file, folder))));
for (const file of portable) {
  for (const { target, isLocal, isType } of importsOf(file)) {
    if (isType) continue;
    if (!isLocal) faults.push(`${file} imports ${target}, but is part of the dependency-free core.`);
    else if (files.includes(target)) portable.add(target);
  }
}

console.log(faults.join("\n") || `The imports of ${files.length} files are in order.`);
process.exitCode = faults.length > 0 ? 1 : 0;
