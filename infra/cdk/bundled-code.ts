import { readFileSync, rmSync, statSync } from "node:fs";
import { dirname, relative, resolve, sep } from "node:path";
import { Annotations, AssetHashType, BundlingOutput, DockerImage, Token } from "aws-cdk-lib";
import { type Architecture, Code } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import type { Metafile } from "esbuild";
import { JWT_MARK } from "../../shared/methods/verified-token.js";
import { ACCESS_CONTROL_MARK } from "../../shared/middleware/access/mark.js";
import { doubtfulPackages, withCures } from "./build-advice.js";
import { buildSync, loadEsbuild } from "./build-sync.js";
import { type BundleSpec, type BundlingOptions, buildOptions, HARNESS_CONTEXT_KEY } from "./bundle.js";
import { copyFiles } from "./copied-files.js";
import { AS_DRAFT, finishBundle } from "./finish.js";
import { startOutputs } from "./start-chunks.js";
import { overtakesSetup } from "./start-order.js";
import { findUnbundled, shipPackages } from "./unbundled.js";

/** The checks that a function must make because its gateway cannot. */
const GUARDS = {
  keys: {
    mark: ACCESS_CONTROL_MARK,
    complaint: (entry: string) =>
      `auth is "keys", but ${entry} does not check them, so the API would be open to everyone. ` +
      "Add accessControl({ keys: apiKeys() }) to the server's middleware.",
  },
  jwt: {
    mark: JWT_MARK,
    complaint: (entry: string) =>
      `API Gateway has no JWT authorizer for WebSockets, and ${entry} does not verify tokens, so no socket could open. ` +
      "Add accessControl({ authenticate: jwt({ issuer, audience }) }) to the server's middleware. " +
      "If you verify them another way, set webSocket: { authenticatedByFunction: true }.",
  },
};
type Guard = keyof typeof GUARDS;

const portable = (path: string) => relative(".", path).replaceAll(sep, "/");

/** Describes the build of `entry`. Throws if there is no such file. */
export function bundleSpec(entry: string, options: BundlingOptions = {}): BundleSpec {
  if (!statSync(entry, { throwIfNoEntry: false })?.isFile()) {
    throw new Error(`entry ${resolve(entry)} is not a file. A relative path starts at the directory of cdk.json.`);
  }
  if (Token.isUnresolved(JSON.stringify(options))) {
    throw new Error("bundling cannot hold a value that is known only at deployment. Pass it in environment.");
  }
  const copy = options.copy?.map((it) => (typeof it === "string" ? portable(it) : { ...it, from: portable(it.from) }));
  return { ...options, ...(copy && { copy }), entry: portable(entry) };
}

/**
 * Code that esbuild bundles during synthesis, unless the CDK command has no need of it, as with `cdk destroy`.
 * With a `guard`, synthesis fails if the code lacks it.
 */
export function bundledCode(scope: Construct, spec: BundleSpec, architecture: Architecture, guard?: Guard): Code {
  const cpu = architecture.name === "arm64" ? "arm64" : "x64";
  return Code.fromAsset(dirname(resolve(spec.entry)), {
    assetHashType: AssetHashType.OUTPUT,
    bundling: {
      // The CDK demands an image, and turns to it only if local bundling declines, which it never does.
      image: DockerImage.fromRegistry("unused"),
      // The CDK caches by directory and options, so two entries in one directory must differ here.
      environment: { SPEC: JSON.stringify([spec, cpu, guard]) },
      outputType: BundlingOutput.NOT_ARCHIVED,
      local: {
        tryBundle(outdir) {
          let metafile = buildDraft(spec, outdir);
          requireHandler(spec, metafile);
          if (guard) requireGuard(spec, metafile, guard);
          if (scope.node.tryGetContext(HARNESS_CONTEXT_KEY)) return true;
          if (overtakesSetup(metafile, ".")) {
            for (const path of Object.keys(metafile.outputs)) rmSync(path);
            metafile = buildDraft(spec, outdir, false);
          }
          finishBundle(loadEsbuild().esbuild, outdir, metafile, ".");
          for (const [name, warning] of doubtfulPackages(metafile)) {
            Annotations.of(scope).addWarningV2(`switchboard:unbundled:${name}`, warning);
          }
          shipPackages(findUnbundled(spec, ".", metafile), outdir, cpu);
          copyFiles(spec, ".", outdir);
          return true;
        },
      },
    },
  });
}

function buildDraft(spec: BundleSpec, outdir: string, splitting = true): Metafile {
  const { esbuild } = loadEsbuild();
  const { metafile, errors, warnings } = buildSync({ ...buildOptions(spec, ".", outdir), ...AS_DRAFT, splitting });
  if (!metafile) throw new Error(`\n${esbuild.formatMessagesSync(withCures(errors), { kind: "error" }).join("")}`);
  for (const warning of esbuild.formatMessagesSync(warnings, { kind: "warning" })) console.warn(warning);
  return metafile;
}

function requireHandler(spec: BundleSpec, metafile: Metafile): void {
  const [index = ""] = startOutputs(metafile);
  if (!metafile.outputs[index]?.exports.includes("handler")) {
    throw new Error(`${spec.entry} does not export "handler". Add: export const handler = createHandler(server);`);
  }
}

function requireGuard(spec: BundleSpec, { outputs }: Metafile, guard: Guard): void {
  // Code that is not in the bundle cannot be seen from here.
  if ([...(spec.external ?? []), ...(spec.unbundled ?? [])].some((name) => name.startsWith("switchboard-rpc"))) return;
  const { mark, complaint } = GUARDS[guard];
  if (!Object.keys(outputs).some((path) => readFileSync(path).includes(mark))) throw new Error(complaint(spec.entry));
}
