import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { afterAll } from "vitest";

const PACKAGES = ["ws", "aws4fetch", "jsonc-parser", "@aws-sdk/credential-provider-node"];

/** The real command in a scratch folder. It is compiled once, since tsx would slow every run severalfold. */
export function installCli(packages = PACKAGES) {
  const dir = mkdtempSync(join(tmpdir(), "switchboard-cli-"));
  afterAll(() => rmSync(dir, { recursive: true, force: true }));
  for (const name of packages) {
    mkdirSync(dirname(join(dir, "node_modules", name)), { recursive: true });
    symlinkSync(resolve("node_modules", name), join(dir, "node_modules", name), "junction");
  }
  const bundling = { bundle: true, splitting: true, packages: "external", platform: "node", format: "esm" };
  buildSync({ entryPoints: ["cli/main.ts"], outdir: join(dir, "bin"), ...bundling });
  writeFileSync(join(dir, "package.json"), '{"type":"module"}');

  // The developer's own AWS settings and proxies stay out.
  const environment = { PATH: process.env.PATH, HOME: dir, USERPROFILE: dir, AWS_EC2_METADATA_DISABLED: "true" };

  function start(args, env = {}) {
    const child = spawn(process.execPath, ["bin/main.js", ...args], { cwd: dir, env: { ...environment, ...env } });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
    return {
      child,
      done: once(child, "close").then(([code]) => ({ code, ...output })),
      async printed(text) {
        while (!output.stdout.includes(text)) await once(child.stdout, "data");
      },
    };
  }

  return {
    dir,
    start,
    run(args, { input, env } = {}) {
      const { child, done } = start(args, env);
      child.stdin.end(input);
      return done;
    },
    /** Writes a file, and gives the name by which the command finds it. */
    file(name, content) {
      writeFileSync(join(dir, name), content);
      return name;
    },
    /** Runs another program in the folder, and gives what it printed. */
    exec: (program, args) =>
      new Promise((done, fail) => {
        execFile(program, args, { cwd: dir, env: environment }, (error, stdout, stderr) =>
          error ? fail(new Error(`${program} failed:\n${stdout}${stderr}`)) : done(stdout),
        );
      }),
  };
}

const PROBES = { python3: ["-c", "import sys; sys.exit(sys.version_info < (3, 11))"], openssl: ["version"] };

/** Skips the test if the tool is missing, or fails it if TEST_REQUIRE_TOOLS is set. */
export function needTool(context, tool) {
  if (spawnSync(tool, PROBES[tool]).status === 0) return;
  const note = `${tool === "python3" ? "python3 (3.11 or later)" : tool} is not on the PATH`;
  if (process.env.TEST_REQUIRE_TOOLS) throw new Error(note);
  console.warn(`Skipping "${context.task.name}": ${note}.`);
  context.skip(note);
}

/** Checks files strictly against the client's source, and gives tsc's complaints. */
export function typeCheck(cli, files) {
  const compilerOptions = { typeRoots: [resolve("node_modules/@types")] };
  cli.file("tsconfig.json", JSON.stringify({ extends: resolve("tsconfig.json"), compilerOptions, include: files }));
  return cli.exec(process.execPath, [resolve("node_modules/typescript/bin/tsc")]);
}

/** Runs a TypeScript program that imports the client, and gives the JSON that it prints. */
export async function runTypeScript(cli, file, args) {
  const outfile = join(cli.dir, "program.mjs");
  buildSync({ entryPoints: [join(cli.dir, file)], outfile, bundle: true, format: "esm", tsconfig: "tsconfig.json" });
  return JSON.parse(await cli.exec(process.execPath, [outfile, ...args]));
}
