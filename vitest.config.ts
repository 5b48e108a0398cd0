import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { loopbackEnvironment } from "./test/support/loopback.ts";

const { paths } = JSON.parse(readFileSync("tsconfig.json", "utf8")).compilerOptions;

export default defineConfig({
  resolve: {
    // Tests import the public entry points by name, and get their source.
    alias: Object.keys(paths).map((name) => ({ find: new RegExp(`^${name}$`), replacement: resolve(paths[name][0]) })),
  },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/compile-cli.ts",
    setupFiles: "test/support/between-files.ts",
    // Many suites mostly wait for other processes, so it takes a worker more than there are cores to keep them busy.
    maxWorkers: availableParallelism() + 1,
    // Generous, because they only end a hang: no test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 180_000,
    env: loopbackEnvironment,
  },
});
