import { parseArgs } from "node:util";
import { ExitCode, UsageError } from "./command.js";
import { createProject } from "./starter/project.js";

export const usage = `Usage: switchboard init DIR

Creates a project with one method, a CDK stack and a test. DIR must be new or empty.
The project depends on switchboard-rpc the way this copy was installed: by tarball, git URL or checkout.`;

export async function run(args: string[]): Promise<number> {
  const [dir, ...surplus] = parseArgs({ args, allowPositionals: true }).positionals;
  if (!dir || surplus.length > 0) throw new UsageError(`init takes one directory.\n\n${usage}`);
  const { dependency } = createProject(dir);
  console.log(`Created ${dir}, with switchboard-rpc from ${dependency}\n\nIn that directory, run:\n`);
  console.log("  npm install\n  npm start");
  return ExitCode.Ok;
}
