import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, relative, resolve, sep } from "node:path";
import { AssetHashType, BundlingOutput, DockerImage } from "aws-cdk-lib";
import { Code } from "aws-cdk-lib/aws-lambda";
import type * as Esbuild from "esbuild";
import { type BundleSpec, type BundlingOptions, buildOptions } from "./bundle.js";

/** Describes the build of `entry`. Throws if there is no such file. */
export function bundleSpec(entry: string, options: BundlingOptions = {}): BundleSpec {
  if (!statSync(entry, { throwIfNoEntry: false })?.isFile()) {
    throw new Error(`entry ${resolve(entry)} is not a file. A relative path starts at the directory of cdk.json.`);
  }
  return { ...options, entry: relative(".", entry).replaceAll(sep, "/") };
}

/** Code that esbuild bundles during synthesis, unless the CDK command has no need of it, as with `cdk destroy`. */
export function bundledCode(spec: BundleSpec): Code {
  return Code.fromAsset(dirname(resolve(spec.entry)), {
    assetHashType: AssetHashType.OUTPUT,
    bundling: {
      // The CDK demands an image, and turns to it only if local bundling declines, which it never does.
      image: DockerImage.fromRegistry("unused"),
      // The CDK caches by directory and options, so two entries in one directory must differ here.
      environment: { SPEC: JSON.stringify(spec) },
      outputType: BundlingOutput.NOT_ARCHIVED,
      local: {
        tryBundle(outdir) {
          build(spec, outdir);
          return true;
        },
      },
    },
  });
}

function build(spec: BundleSpec, outdir: string): void {
  const esbuild = loadEsbuild();
  const { metafile, warnings } = esbuild.buildSync({ ...buildOptions(spec, ".", outdir), metafile: true });
  for (const warning of esbuild.formatMessagesSync(warnings, { kind: "warning" })) console.warn(warning);
  const index = Object.entries(metafile.outputs).find(([path]) => path.endsWith("/index.mjs"))?.[1];
  if (!index?.exports.includes("handler")) {
    throw new Error(`${spec.entry} does not export "handler". Add: export const handler = createHandler(server);`);
  }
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
