import { createRequire } from "node:module";
import { resolve } from "node:path";
import type { BuildOptions } from "esbuild";
import { preferEsModules } from "./es-modules.js";

// The harness rebuilds functions with this module, so it must not import aws-cdk-lib.

/** The key in a function resource's `Metadata` that holds its {@link BundleSpec}. */
export const BUNDLE_METADATA_KEY = "switchboard:bundle";

/** The CDK context key by which the harness says that it will build the functions itself, for this machine. */
export const HARNESS_CONTEXT_KEY = "switchboard:harness";

/** How a function's code is bundled. */
export interface BundlingOptions {
  /** Packages to leave out, because a layer provides them. Default: none; the AWS SDK is bundled too. */
  readonly external?: readonly string[];
  /**
   * Packages to ship as they are installed, with their dependencies: those with a native part or data files.
   * Synthesis fails if a native part does not suit the function's architecture. Default: none.
   */
  readonly unbundled?: readonly string[];
  /**
   * Files and folders to ship. A path keeps its place relative to `entry`, or goes to the top if it is outside that
   * folder. `to` is relative to the top of the bundle, which is what `import.meta.url` and `__dirname` name.
   */
  readonly copy?: readonly (string | { readonly from: string; readonly to: string })[];
  /** How esbuild imports files, by extension, as in `{ ".html": "text" }`. */
  readonly loader?: Readonly<Record<string, Loader>>;
  /** Global names to replace with code, as in `{ "process.env.STAGE": '"prod"' }`. The template holds them too. */
  readonly define?: Readonly<Record<string, string>>;
  /** Ships source maps, so that logged stacks name source lines. Default: false, since it slows cold starts. */
  readonly sourceMap?: boolean;
}

type Loader =
  "base64" | "binary" | "copy" | "dataurl" | "empty" | "file" | "js" | "json" | "jsx" | "text" | "ts" | "tsx";

/** All that is needed to build a function again. It is plain JSON, and the same on every machine. */
export interface BundleSpec extends BundlingOptions {
  /** The entry file, with forward slashes, relative to the directory that the CDK app runs in. */
  readonly entry: string;
}

// Bundled CommonJS packages call require() for Node's built-ins, which an ES module does not have. Importing
// node:module would read each of its lazy exports, at every cold start.
export const REQUIRE_BANNER =
  'const require=globalThis.process.getBuiltinModule("node:module").createRequire(import.meta.url);';

/** The esbuild options that write `index.mjs` and its chunks to `outdir`. `appDir` holds cdk.json. */
export function buildOptions(spec: BundleSpec, appDir: string, outdir: string): BuildOptions {
  return {
    absWorkingDir: resolve(appDir),
    entryPoints: { index: resolve(appDir, spec.entry) },
    outdir,
    bundle: true,
    minify: true,
    keepNames: true,
    platform: "node",
    // Older than Lambda's runtime, because the harness runs the same bundle on the developer's Node.
    target: "node20",
    supported: { "import-attributes": true },
    format: "esm",
    outExtension: { ".js": ".mjs" },
    // Without chunks, code behind `await import()` would still be read and parsed on every cold start.
    splitting: true,
    // As Node resolves. What a package offers to bundlers as "module" often has other exports, so it is a last resort.
    mainFields: ["main", "module"],
    conditions: ["node-addons"],
    plugins: [{ name: "es-modules", setup: preferEsModules }],
    banner: { js: REQUIRE_BANNER },
    define: {
      __dirname: "import.meta.dirname",
      __filename: "import.meta.filename",
      ...leanDynamoDb(spec),
      ...spec.define,
    },
    loader: { ...spec.loader },
    external: [...(spec.external ?? []), ...(spec.unbundled ?? [])],
    sourcemap: spec.sourceMap ?? false,
    sourcesContent: false,
    logLevel: "silent",
  };
}

/** Has the store load only the SDK's commands that it uses, through a module that cannot be bundled without the SDK. */
function leanDynamoDb({ external = [], unbundled = [] }: BundlingOptions): Record<string, string> {
  if ([...external, ...unbundled].some((name) => /^@aws-sdk(\/(\*|client-dynamodb))?$/.test(name))) return {};
  try {
    createRequire(import.meta.url).resolve("@aws-sdk/client-dynamodb");
    return { SWITCHBOARD_DYNAMODB_MODULE: '"./sdk.js"' };
  } catch {
    return {};
  }
}
