import { resolve } from "node:path";
import { BUNDLE_METADATA_KEY, type BundleSpec } from "../../cdk/bundle.js";
import { digest } from "../digest.js";
import { roleStatements, type Statement } from "./policy.js";
import { ofType, type Resources } from "./resources.js";

export interface FunctionSpec {
  readonly name: string;
  readonly arn: string;
  readonly path: string;
  readonly region: string;
  readonly runtime: string;
  readonly handler: string;
  readonly timeoutMs: number;
  readonly memoryMb: number;
  readonly reservedConcurrency: number | undefined;
  readonly environment: Readonly<Record<string, string>>;
  readonly code: { readonly assetDir?: string; readonly inline?: string; readonly bundle?: BundleSpec };
  /** The made-up credential by which the emulated services know this function. */
  readonly accessKeyId: string;
  readonly roleArn: string;
  /** `undefined` when the role is not in the template, and so cannot be checked. */
  readonly statements: readonly Statement[] | undefined;
}

interface FunctionProperties {
  readonly Runtime?: string;
  readonly Handler?: string;
  readonly Role: string;
  readonly Timeout?: number;
  readonly MemorySize?: number;
  readonly ReservedConcurrentExecutions?: number;
  readonly Environment?: { readonly Variables?: Record<string, string> };
  readonly Code: { readonly ZipFile?: string };
}

/** The functions that can run here. The others are named in `gaps`. */
export function readFunctions(resources: Resources, gaps: string[]): FunctionSpec[] {
  // These only serve CloudFormation during a deployment.
  const providers = resources.all.flatMap(({ properties }) => Object(properties).ServiceToken ?? []);
  return ofType<FunctionProperties>(resources, "AWS::Lambda::Function").flatMap((resource) => {
    const { ref: name, arn, path, properties, metadata, stack } = resource;
    if (providers.includes(arn)) return [];
    const { Runtime = "a container image", Handler = "", Role, Code } = properties;
    const asset = metadata["aws:asset:path"];
    const assetDir = typeof asset === "string" && !asset.endsWith(".zip") ? resolve(stack.dir, asset) : undefined;
    if (!Runtime.startsWith("nodejs") || !(assetDir ?? Code.ZipFile)) {
      gaps.push(`${path} (${Runtime}): only Node.js code from a folder or given inline can run here`);
      return [];
    }
    const statements = roleStatements(resources, Role);
    if (!statements) gaps.push(`the role of ${path}: it is not in the template, so everything is allowed`);
    if (statements?.some(({ Condition }) => Condition)) gaps.push(`conditions in the policies of ${path}`);
    const variables = Object.entries(properties.Environment?.Variables ?? {});
    return {
      name,
      arn,
      path,
      region: stack.region,
      runtime: Runtime,
      handler: Handler,
      timeoutMs: (properties.Timeout ?? 3) * 1000,
      memoryMb: properties.MemorySize ?? 128,
      reservedConcurrency: properties.ReservedConcurrentExecutions,
      environment: Object.fromEntries(variables.map(([key, value]) => [key, String(value)])),
      code: { assetDir, inline: Code.ZipFile, bundle: metadata[BUNDLE_METADATA_KEY] as BundleSpec | undefined },
      accessKeyId: `LOCAL${digest(name, 15).toUpperCase()}`,
      roleArn: Role,
      statements,
    };
  });
}

/** The function's name in a name, an ARN with or without a qualifier, or an integration URI. */
export function functionName(reference: string): string {
  return /:function:([^:/]+)/.exec(reference)?.[1] ?? reference;
}
