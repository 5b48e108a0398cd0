import { readFileSync } from "node:fs";

/** A signal that aborts on Ctrl-C or a request to end. A second such request ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  const interrupt = () => {
    // npm passes on the Ctrl-C that the terminal has already sent to the whole group.
    if (firstAt && Date.now() - firstAt > 1000) process.exit(130);
    firstAt ||= Date.now();
    controller.abort();
  };
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, interrupt);
  // A closed terminal or pipe must not cut the clean-up short.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  if (process.env.npm_lifecycle_event) stopWithNpm(controller);
  return controller.signal;
}

/** npm cannot pass on a SIGKILL, and its script would keep the port. */
function stopWithNpm(controller: AbortController): void {
  const atStart = lineage();
  setInterval(() => lineage() === atStart || controller.abort(), 100).unref();
}

/** The parent, and also its parent where Linux's `sh -c` stays between npm and its script. */
function lineage(): string {
  const parent = process.ppid;
  try {
    const isShell = readFileSync(`/proc/${parent}/cmdline`, "utf8").split("\0")[1] === "-c";
    return `${parent} ${isShell && /^PPid:.*/m.exec(readFileSync(`/proc/${parent}/status`, "utf8"))}`;
  } catch {
    return `${parent}`;
  }
}
