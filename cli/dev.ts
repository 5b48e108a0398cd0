import { once } from "node:events";
import { parseArgs } from "node:util";
import { isIamArn, type StandInCaller } from "../infra/local/gateway/callers.js";
import { isObject, tryParse } from "../infra/local/json.js";
import { type Launched, launch } from "../infra/local/launch.js";
import { DEFAULT_MAX_INSTANCES } from "../infra/local/options.js";
import type { Reporter } from "../infra/local/reporter.js";
import { ExitCode, UsageError } from "./command.js";
import { callLines } from "./harness/call-lines.js";
import { appFlags, appFlagsUsage, appOptions, wholeNumber } from "./harness/flags.js";
import { interruption, terminalReporter } from "./harness/terminal.js";

export const usage = `Usage: switchboard dev [OPTIONS]

Runs the CDK app in this directory on 127.0.0.1, and reloads it when a file is saved.
It needs neither Docker nor an AWS account.

  --port N                  the port to listen on; 0 for any free one (default: 3000)
${appFlagsUsage}
  --max-instances N         processes for each function; more requests queue (default: ${DEFAULT_MAX_INSTANCES})
  --as-iam ARN              the caller on IAM routes, for requests that are not signed
  --as-jwt CLAIMS           the caller on JWT routes, for requests without a token: '{"sub":"ada"}'`;

const flags = {
  ...appFlags,
  port: { type: "string", default: "3000" },
  "max-instances": { type: "string", default: String(DEFAULT_MAX_INSTANCES) },
  "as-iam": { type: "string" },
  "as-jwt": { type: "string" },
} as const;

export async function run(args: string[]): Promise<number> {
  const { values } = parseArgs({ args, options: flags });
  const options = {
    ...appOptions(values),
    port: wholeNumber("port", values.port, 0, 65_535),
    maxInstances: wholeNumber("max-instances", values["max-instances"], 1, 1000),
    defaultCaller: standInCaller(values["as-iam"], values["as-jwt"]),
  };
  const terminal = terminalReporter(process.stdout);
  const reporter: Reporter = { ...terminal, exchange: (exchange) => terminal.note(callLines(exchange).join("\n")) };
  const signal = interruption();
  const interrupted = once(signal, "abort");
  try {
    const harness = await launch({ ...options, reporter, signal, watch: true });
    terminal.note(welcome(harness));
    await interrupted;
    await harness.stop();
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  return ExitCode.Ok;
}

function standInCaller(iam: string | undefined, claims: string | undefined): StandInCaller | undefined {
  if (iam !== undefined && claims !== undefined) throw new UsageError("give --as-iam or --as-jwt, not both.");
  if (iam !== undefined) {
    if (isIamArn(iam)) return { iam };
    throw new UsageError("--as-iam takes an ARN, such as arn:aws:iam::123456789012:user/ada.");
  }
  if (claims === undefined) return undefined;
  const jwt = tryParse(claims);
  if (isObject(jwt)) return { jwt };
  throw new UsageError(`--as-jwt takes claims as a JSON object, such as '{"sub":"ada","scope":"read"}'.`);
}

function welcome({ origin, url, webSocketUrl, deployment }: Launched): string {
  const { httpApi, webSocketApi, functions } = deployment.stack;
  const routes = (httpApi?.routes ?? []).map(({ key, functionName, authorizer }) => {
    const [verb = "", path = "/"] = key === "$default" ? ["ANY"] : key.split(" ");
    const isJsonRpc = functions.some(({ name, code }) => name === functionName && code.bundle);
    const guard = authorizer.type === "NONE" ? "" : `  (${authorizer.type})`;
    return { verb, target: url + path, isJsonRpc, guard };
  });
  const lines = routes.map(({ verb, target, guard }) => `  ${verb.padEnd(7)} ${target}${guard}`);
  if (webSocketApi) lines.push(`  ${"WS".padEnd(7)} ${webSocketUrl}`);
  if (lines.length === 0)
    lines.push('  The stack has no HTTP or WebSocket API. Run its functions with "switchboard invoke".');

  const rpc = routes.find(({ verb, isJsonRpc }) => verb === "POST" && isJsonRpc);
  const page = routes.find(({ verb, target }) => /GET|ANY/.test(verb) && !target.includes("{"));
  const call = `-H 'content-type: application/json' -d '{"jsonrpc":"2.0","id":1,"method":"rpc.serverInfo"}'`;
  if (rpc ?? page) lines.push("", `Try: curl ${rpc ? `${rpc.target} ${call}` : page?.target}`);
  return [`Listening on ${origin}`, ...lines, ""].join("\n");
}
