// Preloaded into the CDK app's processes, to learn which files the template depends on.
import fs from "node:fs";
import { Session } from "node:inspector";
import { createRequire, syncBuiltinESMExports } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isMainThread } from "node:worker_threads";

const report = process.env.SWITCHBOARD_TRACE_FILE;
const read = new Set<string>();
const written = new Set<string>();

function note(paths: Set<string>, path: unknown): void {
  if (path instanceof URL || (typeof path === "string" && path.startsWith("file:"))) paths.add(fileURLToPath(path));
  else if (typeof path === "string") paths.add(resolve(path));
}

function observe(owner: object, name: string, listener: (...args: unknown[]) => void): void {
  const apply = (target: () => unknown, self: unknown, args: unknown[]) => {
    listener(...args);
    return Reflect.apply(target, self, args);
  };
  Reflect.set(owner, name, new Proxy(Reflect.get(owner, name), { apply }));
}

function noteLoadedModules(): void {
  // The debugger lists every loaded script, whichever loader compiled it.
  const session = new Session();
  session.connect();
  session.on("Debugger.scriptParsed", ({ params }) => {
    if (params.url.startsWith("file:")) note(read, params.url);
  });
  session.post("Debugger.enable");
  session.disconnect();
  for (const path of Object.keys(createRequire(import.meta.url).cache)) note(read, path);
}

if (report && isMainThread) {
  for (const name of ["readFile", "readdir", "copyFile"]) {
    observe(fs, `${name}Sync`, (path) => note(read, path));
    observe(fs.promises, name, (path) => note(read, path));
  }
  observe(fs, "openSync", (path, flags = "r") => note(flags === "r" || flags === 0 ? read : written, path));
  observe(fs, "writeFileSync", (path) => note(written, path));
  observe(fs.promises, "writeFile", (path) => note(written, path));
  syncBuiltinESMExports();
  process.on("exit", () => {
    noteLoadedModules();
    const inputs = [...read].filter((path) => !written.has(path));
    fs.appendFileSync(report, `${JSON.stringify(inputs)}\n`);
  });
}
