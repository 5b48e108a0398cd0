import { createRequire } from "node:module";

/** The path of an optional peer package. Throws a message that says what to install when it is missing. */
export function resolveOptional(name: string): string {
  try {
    return createRequire(import.meta.url).resolve(name);
  } catch {
    throw new Error(`The harness needs the package ${name}. Install it with: npm install --save-dev ${name}`);
  }
}

export async function loadEsbuild(): Promise<typeof import("esbuild")> {
  resolveOptional("esbuild");
  return import("esbuild");
}
