// Runs before each test file. `npm test` keeps its workers, so that the CDK and the SDK load once in each. What a file
// has changed is undone here, and the next gets fresh copies of the project's own modules.
import { afterAll, vi } from "vitest";

const environment = { ...process.env };
vi.resetModules();

afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
  vi.unstubAllEnvs();
  for (const name of Object.keys(process.env)) if (!(name in environment)) delete process.env[name];
  Object.assign(process.env, environment);
});
