import { join } from "node:path";
import { readJson } from "../json.js";

export interface Resource {
  readonly Type: string;
  readonly Condition?: string;
  readonly Properties?: Readonly<Record<string, unknown>>;
  readonly Metadata?: Readonly<Record<string, unknown>>;
}

export interface Template {
  readonly Parameters?: Record<string, { Type: string; Default?: unknown }>;
  readonly Mappings?: Record<string, Record<string, Record<string, unknown>>>;
  readonly Conditions?: Record<string, unknown>;
  readonly Resources?: Record<string, Resource>;
  readonly Outputs?: Record<string, { Value: unknown; Condition?: string; Export?: { Name: unknown } }>;
}

export interface SynthesizedStack {
  readonly name: string;
  readonly account: string;
  readonly region: string;
  readonly template: Template;
  /** The folder that asset paths are relative to. */
  readonly dir: string;
}

interface Artifact {
  readonly type: string;
  readonly environment?: string;
  readonly dependencies?: string[];
  readonly properties?: { templateFile?: string; stackName?: string; directoryName?: string };
}

interface Entry extends SynthesizedStack {
  readonly id: string;
  readonly dependencies: readonly string[];
}

export const LOCAL_ACCOUNT = "000000000000";
export const LOCAL_REGION = "us-east-1";

/** Every stack in a cloud assembly, those of its stages included. */
export async function readAssembly(dir: string): Promise<Entry[]> {
  const manifest = await readJson<{ artifacts?: Record<string, Artifact> }>(join(dir, "manifest.json"));
  if (!manifest) throw new Error("The app ran but synthesized nothing. It must create an App and a Stack.");
  const stacks: Entry[] = [];
  for (const [id, artifact] of Object.entries(manifest.artifacts ?? {})) {
    const { templateFile, stackName = id, directoryName } = artifact.properties ?? {};
    if (directoryName) stacks.push(...(await readAssembly(join(dir, directoryName))));
    if (!templateFile) continue;
    const [account = "", region = ""] = artifact.environment?.split("/").slice(2) ?? [];
    stacks.push({
      id,
      name: stackName,
      account: /^\d+$/.test(account) ? account : LOCAL_ACCOUNT,
      region: /\d$/.test(region) ? region : LOCAL_REGION,
      template: (await readJson<Template>(join(dir, templateFile))) ?? {},
      dependencies: artifact.dependencies ?? [],
      dir,
    });
  }
  return stacks;
}

/** The named stack, or the only one that no other depends on, preceded by the stacks that it needs. */
export function chooseStacks(all: readonly Entry[], name: string | undefined): SynthesizedStack[] {
  const [chosen, rival] = all.filter((stack) =>
    name === undefined
      ? !all.some((other) => other.dependencies.includes(stack.id))
      : stack.name === name || stack.id === name,
  );
  if (!chosen || rival) {
    const cause = name === undefined ? `has ${all.length} stacks` : `has no stack ${JSON.stringify(name)}`;
    throw new Error(`The app ${cause}. Choose one with --stack: ${all.map((stack) => stack.name).join(", ")}.`);
  }
  const withDependencies = (stack: Entry): Entry[] => [
    ...all.filter((other) => stack.dependencies.includes(other.id)).flatMap(withDependencies),
    stack,
  ];
  return [...new Set(withDependencies(chosen))];
}
