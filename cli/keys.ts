import { parseArgs } from "node:util";
import { DEFAULT_DATA_DIR } from "../infra/local/data-dir.js";
import { ExitCode, UsageError } from "./command.js";
import { keyTable, summary, toJson } from "./keys/listing.js";
import { readSettings, settingFlags } from "./keys/settings.js";
import { tableFlags, withKeys } from "./keys/table.js";
import { print, warn } from "./terminal/output.js";

export const usage = `Usage: switchboard keys create --name NAME [--scope SCOPE]... [--expires WHEN] [--rate N] [OPTIONS]
       switchboard keys list [OPTIONS]
       switchboard keys revoke ID [OPTIONS]

Manages the API keys of the harness that is running here or, with --table, of a deployed stack.
"create" prints the key on stdout. It cannot be shown again: only its hash is stored.

  --name NAME               whose key it is
  --scope SCOPE             what it may do; repeatable, or comma-separated
  --expires WHEN            90m, 12h, 30d, a date (2030-01-31, from 00:00 UTC) or a time (2030-01-31T18:00Z)
  --rate N                  its calls a minute, in place of the server's rate limit

  --json                    print JSON
  --data-dir DIR            the running harness's data directory (default: ${DEFAULT_DATA_DIR})
  --table NAME              a stack's state table, reached with your usual AWS credentials
  --region REGION           the table's region (default: from your AWS settings)
  --profile NAME            the AWS profile to use
  --dynamodb-endpoint URL   the table is in this DynamoDB, such as DynamoDB Local`;

const flags = { ...tableFlags, json: { type: "boolean" } } as const;
const actions = new Map([
  ["create", create],
  ["list", list],
  ["revoke", revoke],
]);

export async function run([name = "", ...args]: string[]): Promise<number> {
  const action = actions.get(name);
  if (!action) throw new UsageError(`"keys" must be followed by create, list or revoke.\n\n${usage}`);
  await action(args);
  return ExitCode.Ok;
}

async function create(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: { ...flags, ...settingFlags } });
  const settings = readSettings(values);
  const created = await withKeys(values, (keys) => keys.create(settings));
  await print(values.json ? JSON.stringify(toJson(created), null, 2) : created.key);
  warn(`created ${summary(created)}. Keep it now: it cannot be shown again.`);
  if (created.scopes.length === 0) warn("the key has no scopes, so it opens only methods that need none. See --scope.");
}

async function list(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: flags });
  const all = await withKeys(values, (keys) => keys.list());
  if (values.json) await print(JSON.stringify(all.map(toJson), null, 2));
  else if (all.length > 0) await print(keyTable(all));
  else warn('there are no keys. Make one with "switchboard keys create --name NAME".');
}

async function revoke(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: flags, allowPositionals: true });
  const [id] = positionals;
  if (!id || positionals.length > 1) throw new UsageError('"keys revoke" takes one id, as "keys list" shows it.');
  const revoked = await withKeys(values, (keys) => keys.revoke(id.trim().toLowerCase()));
  // The argument may be a mistyped secret, so it is not repeated.
  if (!revoked) throw new Error('there is no key with that id. "switchboard keys list" shows the ids.');
  if (values.json) await print(JSON.stringify(toJson(revoked), null, 2));
  warn(`revoked ${summary(revoked)}. Servers refuse it within 5 seconds, or the cacheMs that they have set.`);
}
