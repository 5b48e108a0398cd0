import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve, sep } from "node:path";
import { PACKAGE_NAME, readManifest } from "./manifest.js";

/** Where a copy of the package came from. `spec` is what to write in `dependencies`. */
export type Origin = { kind: "checkout" | "installed"; spec: string } | { kind: "unknown" };

/** Finds out how the package at the real path `packageDir` got there. */
export function findOrigin(packageDir: string): Origin {
  const parts = packageDir.split(sep);
  if (!parts.includes("node_modules")) return { kind: "checkout", spec: `file:${packageDir}` };

  // Nearest first, since pnpm nests its store and npm may nest a package. npx keeps a project of its own.
  const hosts = parts.flatMap((part, index) =>
    part === "node_modules" ? [parts.slice(0, index).join(sep) + sep] : [],
  );
  for (const host of hosts.reverse()) {
    const spec = recordedSpec(host);
    if (spec) return fromSpec(spec, host);
  }
  return { kind: "unknown" };
}

function recordedSpec(host: string): string | undefined {
  const { dependencies, devDependencies } = readManifest(join(host, "package.json"));
  return (
    dependencies?.[PACKAGE_NAME] ??
    devDependencies?.[PACKAGE_NAME] ??
    // After --no-save, or in a workspace, only npm's own record knows.
    readManifest(join(host, "node_modules", ".package-lock.json")).packages?.[`node_modules/${PACKAGE_NAME}`]?.resolved
  );
}

function fromSpec(spec: string, host: string): Origin {
  // These point into the host project's own configuration.
  if (/^(workspace|catalog|link):/.test(spec)) return { kind: "unknown" };
  if (!/^(file:|[./]|~\/)/.test(spec)) return { kind: "installed", spec };

  const path = resolve(host, spec.replace(/^file:(\/\/(?=\/))?/, "").replace(/^~(?=\/)/, homedir()));
  if (!existsSync(path)) return { kind: "unknown" };
  return { kind: existsSync(join(path, "package.json")) ? "checkout" : "installed", spec: `file:${path}` };
}
