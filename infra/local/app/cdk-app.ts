import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, readFile, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { BUNDLE_METADATA_KEY } from "../../cdk/bundle.js";
import { digest } from "../digest.js";
import { readJson, writeJson } from "../json.js";
import type { Reporter } from "../reporter.js";
import { removeTree, runnableScript } from "../scratch.js";
import { chooseStacks, LOCAL_ACCOUNT, LOCAL_REGION, readAssembly, type SynthesizedStack } from "./assembly.js";
import { stampVariables, tracedInputs, variablesNamedIn } from "./inputs.js";
import { runApp } from "./run-app.js";
import { hasChanged, type Stamps, sourceFiles, takeStamps } from "./stamps.js";

export interface AppSettings {
  readonly dir: string;
  readonly command: string | undefined;
  readonly stack: string | undefined;
  readonly context: Readonly<Record<string, string>>;
  readonly scratch: string;
  readonly reporter: Reporter;
  readonly signal: AbortSignal;
}

interface Synthesis {
  readonly folder: string;
  readonly stamps: Stamps;
  readonly variables: readonly string[];
  readonly variablesStamp: string;
}

// Long enough for another harness, which found the assembly current, to have copied its assets.
const KEEP_OLD_ASSEMBLY_MS = 10 * 60_000;

/** A CDK app, synthesized only when something that it reads has changed. */
export class CdkApp {
  readonly #settings: AppSettings;
  #stamps: Stamps = {};

  constructor(settings: AppSettings) {
    this.#settings = settings;
  }

  hasChanged(): boolean {
    return hasChanged(this.#stamps);
  }

  /** The stacks to run. Throws with the app's own output when synthesis fails. */
  async load(): Promise<SynthesizedStack[]> {
    const startedAt = Date.now();
    try {
      return chooseStacks(await readAssembly(await this.#assemblyDir()), this.#settings.stack);
    } catch (error) {
      // An app that failed did not get to read all its inputs, so the cure may be in any file.
      this.#stamps = takeStamps([...Object.keys(this.#stamps), ...sourceFiles(this.#settings.dir)], startedAt);
      throw error;
    }
  }

  async #assemblyDir(): Promise<string> {
    const { dir, context: given } = this.#settings;
    const config = await readJson<{ app?: string; context?: object }>(join(dir, "cdk.json"));
    const command = this.#settings.command ?? config?.app;
    if (!command) throw new Error(`No cdk.json with an "app" in ${dir}. Run this in a CDK project, or pass --app.`);
    const context = {
      ...(await readJson<object>(join(dir, "cdk.context.json"))),
      ...config?.context,
      ...given,
      "aws:cdk:enable-asset-metadata": true,
      "aws:cdk:enable-path-metadata": true,
    };
    const cache = join(dir, "cdk.out", "switchboard", digest([dir, command, Object.entries(context).sort()], 12));
    let synthesis = await readJson<Synthesis>(join(cache, "current.json")).catch(() => undefined);
    if (!synthesis || !isCurrent(synthesis, cache)) {
      synthesis = await this.#synthesize(command, context, cache);
      await writeJson(join(cache, "current.json"), synthesis);
    }
    this.#stamps = synthesis.stamps;
    return join(cache, synthesis.folder);
  }

  async #synthesize(command: string, context: object, cache: string): Promise<Synthesis> {
    const { dir, scratch, reporter, signal } = this.#settings;
    await mkdir(cache, { recursive: true });
    await removeOldAssemblies(cache);
    const outdir = await mkdtemp(join(cache, "assembly-"));
    const traceFile = join(outdir, "inputs.jsonl");
    const tracer = pathToFileURL(await runnableScript(new URL("./input-tracer.js", import.meta.url), scratch));
    const startedAt = Date.now();
    const done = reporter.working("Synthesizing the CDK app");
    try {
      const env = {
        CDK_OUTDIR: outdir,
        CDK_CONTEXT_JSON: JSON.stringify(context),
        CDK_DEFAULT_ACCOUNT: LOCAL_ACCOUNT,
        CDK_DEFAULT_REGION: LOCAL_REGION,
        NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ""} --import=${tracer}`,
        SWITCHBOARD_TRACE_FILE: traceFile,
      };
      await runApp(command, dir, env, signal);
      const traced = await readFile(traceFile, "utf8").catch(() => undefined);
      const inputs = tracedInputs(traced ?? "", dir);
      const variables = variablesNamedIn(inputs);
      if (traced === undefined || hasForeignBundle(await readAssembly(outdir))) inputs.push(...sourceFiles(dir));
      const stamps = takeStamps(inputs, startedAt);
      return { folder: basename(outdir), stamps, variables, variablesStamp: stampVariables(variables) };
    } catch (error) {
      await removeTree(outdir);
      throw error;
    } finally {
      done();
    }
  }
}

function isCurrent({ folder, stamps, variables, variablesStamp }: Synthesis, cache: string): boolean {
  const isThere = existsSync(join(cache, folder, "manifest.json"));
  return isThere && !hasChanged(stamps) && stampVariables(variables) === variablesStamp;
}

/** Whether another bundler ran, as for NodejsFunction. What it read is out of the tracer's sight. */
function hasForeignBundle(stacks: readonly SynthesizedStack[]): boolean {
  return stacks
    .flatMap((stack) => Object.values(stack.template.Resources ?? {}))
    .some(({ Metadata }) => Metadata?.["aws:asset:is-bundled"] && !Metadata[BUNDLE_METADATA_KEY]);
}

async function removeOldAssemblies(cache: string): Promise<void> {
  for (const name of await readdir(cache)) {
    const stats = await stat(join(cache, name)).catch(() => undefined);
    if (stats?.isDirectory() && Date.now() - stats.mtimeMs > KEEP_OLD_ASSEMBLY_MS) await removeTree(join(cache, name));
  }
}
