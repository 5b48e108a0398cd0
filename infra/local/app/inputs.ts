import { existsSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, sep } from "node:path";
import { digest } from "../digest.js";

const isInside = (dir: string, path: string) => path === dir || path.startsWith(dir + sep);

/** An installed package changes as a whole, so its package.json stands for all its files. */
export function packageOrFile(path: string): string {
  const root = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(path)?.[0];
  return root ? join(root, "package.json") : path;
}

/** The files that decide what the app synthesizes, given the report of the input tracer. */
export function tracedInputs(report: string, appDir: string): string[] {
  const traced: string[] = report.split("\n").flatMap((line) => (line ? JSON.parse(line) : []));
  const inputs = [...new Set(traced.map(packageOrFile))].filter((path) => {
    if (isInside(join(appDir, "cdk.out"), path)) return false;
    // Outside the project, tools read caches, logs and devices; only code is an input there.
    const isCode = /(\.[cm]?[jt]sx?|package\.json)$/.test(path) && !isInside(tmpdir(), path);
    return (isInside(appDir, path) || isCode) && existsSync(path);
  });
  const settings = ["cdk.json", "cdk.context.json", "tsconfig.json", "package-lock.json"];
  return [...inputs, ...settings.map((name) => join(appDir, name))];
}

/** The environment variables that the app's own source names. */
export function variablesNamedIn(paths: readonly string[]): string[] {
  const sources = paths.filter((path) => /\.[cm]?[jt]sx?$/.test(path) && existsSync(path));
  const names = sources.flatMap((path) => {
    const text = readFileSync(path, "utf8");
    return /\benv\b/.test(text) ? (text.match(/\b[A-Z][A-Z0-9_]+\b|(?<=\benv\.)\w+/g) ?? []) : [];
  });
  return [...new Set(names)];
}

/** Hashed, because the values may be secrets. */
export function stampVariables(names: readonly string[]): string {
  return digest(
    names.map((name) => process.env[name]),
    32,
  );
}
