import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, relative, resolve, sep } from "node:path";
import { AssetHashType, BundlingOutput, DockerImage } from "aws-cdk-lib";
import { Code } from "aws-cdk-lib/aws-lambda";
import type * as Esbuild from "esbuild";
import { type BundleSpec, type BundlingOptions, buildOptions } from "./bundle.js";
import { joinStartChunks, startOutputs } from "./start-chunks.js";

const ACCESS_MODULE = /(^|\/)shared\/middleware\/access\.[jt]s$/;

/** Describes the build of `entry`. Throws if there is no such file. */
export function bundleSpec(entry: string, options: BundlingOptions = {}): BundleSpec {
  if (!statSync(entry, { throwIfNoEntry: false })?.isFile()) {
    throw new Error(`entry ${resolve(entry)} is not a file. A relative path starts at the directory of cdk.json.`);
  }
  return { ...options, entry: relative(".", entry).replaceAll(sep, "/") };
}

/**
 * Code that esbuild bundles during synthesis, unless the CDK command has no need of it, as with `cdk destroy`.
 * With `checksKeys`, synthesis fails if the code has no access control, since the gateway lets everyone in.
 */
export function bundledCode(spec: BundleSpec, checksKeys: boolean): Code {
  return Code.fromAsset(dirname(resolve(spec.entry)), {
    assetHashType: AssetHashType.OUTPUT,
    bundling: {
      // The CDK demands an image, and turns to it only if local bundling declines, which it never does.
      image: DockerImage.fromRegistry("unused"),
      // The CDK caches by directory and options, so two entries in one directory must differ here.
      environment: { SPEC: JSON.stringify([spec, checksKeys]) },
      outputType: BundlingOutput.NOT_ARCHIVED,
      local: {
        tryBundle(outdir) {
          const metafile = build(spec, outdir);
          requireHandler(spec, metafile);
          if (checksKeys) requireAccessControl(spec, metafile);
          return true;
        },
      },
    },
  });
}

function build(spec: BundleSpec, outdir: string): Esbuild.Metafile {
  const esbuild = loadEsbuild();
  const { metafile, warnings } = esbuild.buildSync({ ...buildOptions(spec, ".", outdir), metafile: true });
  for (const warning of esbuild.formatMessagesSync(warnings, { kind: "warning" })) console.warn(warning);
  joinStartChunks(esbuild, outdir, metafile);
  return metafile;
}

function requireHandler(spec: BundleSpec, metafile: Esbuild.Metafile): void {
  const [index = ""] = startOutputs(metafile);
  if (!metafile.outputs[index]?.exports.includes("handler")) {
    throw new Error(`${spec.entry} does not export "handler". Add: export const handler = createHandler(server);`);
  }
}

function requireAccessControl(spec: BundleSpec, { outputs }: Esbuild.Metafile): void {
  // Code from a layer cannot be seen from here.
  if (spec.external?.some((name) => name.startsWith("switchboard-rpc"))) return;
  const inputs = Object.values(outputs).flatMap((output) => Object.entries(output.inputs));
  if (inputs.some(([path, { bytesInOutput }]) => ACCESS_MODULE.test(path) && bytesInOutput > 0)) return;
  throw new Error(
    `auth is "keys", but ${spec.entry} does not check them, so the API would be open to everyone. ` +
      "Add accessControl({ keys: apiKeys() }) to the server's middleware.",
  );
}

function loadEsbuild(): typeof Esbuild {
  try {
    return createRequire(import.meta.url)("esbuild");
  } catch (cause) {
    throw new Error("JsonRpcApi bundles with esbuild, which did not load. Run: npm install --save-dev esbuild", {
      cause,
    });
  }
}
