import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join, relative } from "node:path";

// What npm and vitest set for their children would lead those children back to this checkout.
const INHERITED = /^(npm_config_(local_)?prefix|npm_package_|npm_lifecycle_|INIT_CWD|VITEST|NODE_(ENV|PATH|OPTIONS))/;
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((dir) => !dir.endsWith(join("node_modules", ".bin")))
    .join(delimiter),
  NO_COLOR: "1",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_prefer_offline: "true",
  npm_config_update_notifier: "false",
};

/** Gives the command's stdout, or rejects with all that it printed. */
export function run(cwd, command, ...args) {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env, maxBuffer: 2 ** 26 }, (error, stdout) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve(stdout);
    });
  });
}

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

export function emptyProject(dir) {
  mkdirSync(dir);
  writeFileSync(join(dir, "package.json"), '{ "private": true, "type": "module" }');
  return dir;
}

/** Commits the working tree to a new repository, so that building there leaves this checkout alone. */
export async function copyCheckout(dir) {
  const generated = /^(\.git|node_modules|dist|\.ci|test)$|(^|\/)(cdk\.out|\.switchboard)$/;
  cpSync(".", dir, { recursive: true, filter: (path) => !generated.test(relative(".", path)) });
  const identity = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"];
  await run(dir, "git", "init");
  await run(dir, "git", "add", ".");
  await run(dir, "git", ...identity.flatMap((setting) => ["-c", setting]), "commit", "-m", "Snapshot");
}

/** Runs `npm start` until `use` has finished with its URL. */
export async function whileStarted(cwd, use) {
  const child = spawn("npm", ["start", "--", "--port", "0"], { cwd, env, detached: true });
  const closed = once(child, "close");
  let output = "";
  try {
    const url = await new Promise((resolve, reject) => {
      const read = (chunk) => {
        output += chunk;
        const listening = /Listening on (http:\S+)\s/.exec(output);
        if (listening) resolve(listening[1]);
      };
      child.stdout.on("data", read);
      child.stderr.on("data", read);
      closed.then(() => reject(new Error(`npm start ended:\n${output}`)), reject);
    });
    return await use(url);
  } finally {
    // The whole group, as Ctrl-C would.
    if (child.exitCode === null) process.kill(-child.pid, "SIGINT");
    await closed;
  }
}
