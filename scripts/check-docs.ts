// Compiles the manual's TypeScript samples and follows its links. Each `ts` block is a module of its own;
// one that starts with `// name.ts` can be imported by the other blocks of its page.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const SCRATCH = ".switchboard/doc-samples";
const pages = ["README.md", "CONTRIBUTING.md", ...readdirSync("docs").map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith(".md"),
);
const prose = (page: string) => readFileSync(page, "utf8").replaceAll(/^ *```[\s\S]*?^ *```/gm, "");

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function writeSamples(page: string): number {
  const text = readFileSync(page, "utf8");
  const samples = [...text.matchAll(/^ *```(?:ts|typescript)\n([\s\S]*?)^ *```/gm)];
  for (const { 1: code = "", index } of samples) {
    const line = text.slice(0, index).split("\n").length;
    const name = /^\s*\/\/ ([\w./-]+\.ts)\n/.exec(code)?.[1] ?? `line-${line}.ts`;
    // The padding makes the compiler's line numbers those of the page.
    write(join(SCRATCH, page, name), `${"\n".repeat(line)}${code}export {};\n`);
  }
  return samples.length;
}

function anchors(page: string): string[] {
  const headings = prose(page).match(/(?<=^#+ ).*/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

function brokenLinks(page: string): string[] {
  const links = prose(page).match(/(?<=\]\()(?!https?:)[^)\s]+/g) ?? [];
  return links.filter((link) => {
    const [path, anchor] = link.split("#");
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(target) || (anchor !== undefined && !anchors(target).includes(anchor));
  });
}

rmSync(SCRATCH, { recursive: true, force: true });
const samples = pages.reduce((count, page) => count + writeSamples(page), 0);
const compilerOptions = { noUnusedLocals: false, noUnusedParameters: false };
write(
  join(SCRATCH, "tsconfig.json"),
  JSON.stringify({ extends: "../../tsconfig.json", compilerOptions, include: ["."] }),
);
const compiled = spawnSync("npx", ["tsc", "-p", SCRATCH], { stdio: "inherit" }).status === 0;
const broken = pages.flatMap((page) =>
  brokenLinks(page).map((link) => `${page} links to ${link}, which is not there.`),
);

for (const line of broken) console.error(line);
if (compiled && broken.length === 0)
  console.log(`${samples} samples on ${pages.length} pages compile, and all links hold.`);
else process.exitCode = 1;
