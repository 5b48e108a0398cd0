import { setTimeout as sleep } from "node:timers/promises";
import type { CdkApp } from "./app/cdk-app.js";
import { hasChanged, sourceFiles, takeStamps } from "./app/stamps.js";
import type { Deployment } from "./deployment.js";
import { BuildError, errorMessage } from "./errors.js";
import type { Reporter } from "./reporter.js";

// File events get lost with editors that save by renaming, and on shared and network folders.
const POLL_MS = 100;

/** Runs a step of the start-up, and after a build error runs it again once a source file in `dir` is saved or added. */
export async function untilItBuilds<T>(
  step: () => Promise<T>,
  dir: string,
  reporter: Reporter,
  signal: AbortSignal,
): Promise<T> {
  for (;;) {
    const startedAt = Date.now();
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof BuildError)) throw error;
      const files = sourceFiles(dir);
      const stamps = takeStamps(files, startedAt);
      reporter.problem(`${error.message}\n\nThe harness starts once this is mended and saved.`);
      do await sleep(POLL_MS, undefined, { signal });
      while (!hasChanged(stamps) && sourceFiles(dir).length === files.length);
    }
  }
}

/** Reloads functions and the stack as their sources are saved, until the signal aborts. */
export async function watch(
  app: CdkApp,
  deployment: Deployment,
  redeploy: () => Promise<void>,
  reporter: Reporter,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    try {
      await sleep(POLL_MS, undefined, { signal });
      await deployment.reloadChangedFunctions();
      if (!app.hasChanged()) continue;
      await redeploy();
      reporter.note("Reloaded the stack");
    } catch (error) {
      if (!signal.aborted) reporter.problem(`${errorMessage(error)}\n\nThe last good stack is still being served.`);
    }
  }
}
