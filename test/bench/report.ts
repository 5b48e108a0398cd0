import { cpus } from "node:os";

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
}

export const median = (values) => percentile(values, 0.5);

export function printMachine() {
  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
}

/** Prints a Markdown table, ready for docs/performance.md. */
export function printTable(heading, rows) {
  const line = (cells) => `| ${cells.join(" | ")} |`;
  console.log(["", line(heading), `|${"---|".repeat(heading.length)}`, ...rows.map(line)].join("\n"));
}
