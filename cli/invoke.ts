import { parseArgs } from "node:util";
import { findRunningHarness } from "../infra/local/data-dir.js";
import { launch } from "../infra/local/launch.js";
import { ExitCode, UsageError } from "./command.js";
import { appFlags, appFlagsUsage, appOptions } from "./harness/flags.js";
import { interruption } from "./harness/interruption.js";
import { terminalReporter } from "./harness/reporter.js";
import { readJson } from "./input/file.js";
import { print } from "./terminal/output.js";

export const usage = `Usage: switchboard invoke EVENT_FILE [OPTIONS]

Runs one Lambda event on a function of the CDK app in this directory. "-" reads the event from stdin.
The result goes to stdout and the function's logs to stderr. The exit code is 1 if the function fails.
It uses the same tables as "switchboard dev", whether or not that is running.

  --function NAME           part of the function's construct path, if the stack has several
${appFlagsUsage}`;

export async function run(args: string[]): Promise<number> {
  const flags = { ...appFlags, function: { type: "string" } } as const;
  const { values, positionals } = parseArgs({ args, options: flags, allowPositionals: true });
  const [file, surplus] = positionals;
  if (file === undefined || surplus !== undefined) throw new UsageError(`name one event file.\n\n${usage}`);
  const options = appOptions(values);
  const { value: event } = await readJson(file);

  const running = await findRunningHarness(options.dataDir);
  const borrowed = running && {
    dataDir: undefined,
    dynamodbEndpoint: options.dynamodbEndpoint ?? running.dynamodbEndpoint,
    borrowTables: true,
  };
  const signal = interruption();
  const reporter = terminalReporter(process.stderr);
  const { deployment, stop } = await launch({ ...options, ...borrowed, reporter, signal });
  signal.addEventListener("abort", stop);
  try {
    signal.throwIfAborted();
    const outcome = await deployment.invoke(deployment.find(values.function).name, event);
    await print(outcome.error ? JSON.stringify(outcome.error) : outcome.payload);
    return outcome.error ? ExitCode.Failed : ExitCode.Ok;
  } finally {
    await stop();
  }
}
