import { expect, test } from "vitest";
import { terminalReporter } from "../../../cli/harness/reporter.js";

const call = { message: "call", method: "sum", transport: "http" };
const routine = [call, { _aws: { CloudWatchMetrics: [] } }].map((record) => JSON.stringify(record));
const others = [JSON.stringify({ ...call, params: [1] }), '{"message":"call"}', "{ not JSON"];

test.each([
  ["a terminal is spared metrics and plain call lines", true, others],
  ["a pipe gets every line", false, [...routine, ...others]],
])("%s", (_, isTTY, shown) => {
  const written = [];
  const reporter = terminalReporter({ isTTY, hasColors: () => false, write: (text) => written.push(text) });
  for (const line of [...routine, ...others]) reporter.log(line);
  expect(written.map((text) => text.split("  | ")[1].trimEnd())).toEqual(shown);
});
