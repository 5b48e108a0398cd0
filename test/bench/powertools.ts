// Measures what Powertools adds to a cold start: npx tsx test/bench/powertools.ts [NODE]
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";

const ROUNDS = 21;
const logger = `import { Logger } from "@aws-lambda-powertools/logger"; new Logger().info("call");`;
const metrics = `import { Metrics } from "@aws-lambda-powertools/metrics";
  new Metrics({ namespace: "x" }).addMetric("Calls", "Count", 1).publishStoredMetrics();`;
const bare = `process.stdout.write(JSON.stringify({ timestamp: new Date().toISOString(), message: "call" }) + "\\n");`;

const folder = mkdtempSync(join(tmpdir(), "switchboard-powertools-"));
const subjects = Object.entries({ bare, logger, metrics, both: logger + metrics }).map(([name, contents]) => {
  const outfile = join(folder, `${name}.mjs`);
  const stdin = { contents, resolveDir: import.meta.dirname };
  const mainFields = ["module", "main"];
  buildSync({ stdin, outfile, mainFields, bundle: true, minify: true, format: "esm", platform: "node" });
  return { name, outfile, times: [] };
});

// Stdout is opened before the clock starts, as Lambda's runtime has done by the time it loads a handler.
const timer = join(folder, "timer.mjs");
writeFileSync(
  timer,
  `process.stdout.write("");
  const start = performance.now();
  await import(process.argv[2]);
  console.log(performance.now() - start);`,
);
for (let round = 0; round < ROUNDS; round++) {
  for (const { outfile, times } of subjects) {
    const { stdout } = spawnSync(process.argv[2] ?? process.execPath, [timer, outfile], { encoding: "utf8" });
    times.push(Number(stdout.trim().split("\n").at(-1)));
  }
}
for (const { name, outfile, times } of subjects) {
  const median = times.sort((a, b) => a - b)[ROUNDS >> 1];
  console.log(`${name}: ${statSync(outfile).size} bytes, ${median.toFixed(1)} ms`);
}
rmSync(folder, { recursive: true });
