import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

const { paths } = JSON.parse(readFileSync("tsconfig.json", "utf8")).compilerOptions;

export default defineConfig({
  resolve: {
    // Tests import the public entry points by name, and get their source.
    alias: Object.keys(paths).map((name) => ({ find: new RegExp(`^${name}$`), replacement: resolve(paths[name][0]) })),
  },
  test: {
    include: ["test/**/*.test.ts"],
    // Generous, because they only end a hang: no test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 180_000,
    env: {
      AWS_ACCESS_KEY_ID: "local",
      AWS_SECRET_ACCESS_KEY: "local",
      AWS_REGION: "us-east-1",
      AWS_ENDPOINT_URL: "http://127.0.0.1:9",
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
      CDK_DISABLE_CLI_TELEMETRY: "true",
    },
  },
});
