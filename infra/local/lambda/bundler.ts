import { mkdir, symlink, writeFile } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import type { BuildContext, BuildFailure, BuildOptions, BuildResult } from "esbuild";
import { doubtfulPackages, withCures } from "../../cdk/build-advice.js";
import { type BundleSpec, buildOptions } from "../../cdk/bundle.js";
import { copyFiles } from "../../cdk/copied-files.js";
import { AS_DRAFT, finishBundle } from "../../cdk/finish.js";
import { findUnbundled } from "../../cdk/unbundled.js";
import { packageOrFile } from "../app/inputs.js";
import { hasChanged, type Stamps, takeStamps } from "../app/stamps.js";
import { BuildError, errorMessage } from "../errors.js";
import { loadEsbuild } from "../optional.js";
import { anchorSourceMaps } from "./source-maps.js";

const RETRY_MS = 700;
const WITH_MAPS = {
  stacks: { sourcemap: true },
  // In one file, a breakpoint in lazy code is bound before that code first runs.
  debugger: { sourcemap: true, minifySyntax: false, splitting: false },
};

type Options = BuildOptions & { metafile: true; write: false };

/** The builds under way, by their options. An API's function and its worker have one bundle, and share its build. */
const underWay = new Map<string, { readonly startedAt: number; readonly result: Promise<BuildResult<Options>> }>();

/** Builds a function as the construct does, without the seconds that synthesis takes. */
export class Bundler {
  readonly #spec: BundleSpec;
  readonly #appDir: string;
  readonly #outdir: string;
  readonly #options: Options;
  #context: BuildContext<Options> | undefined;
  #stamps: Stamps = {};
  #retryAt = Number.POSITIVE_INFINITY;

  /** `mapsFor` adds source maps, which leaves the code as it is unless they are for a debugger. */
  constructor(spec: BundleSpec, appDir: string, mapsFor?: keyof typeof WITH_MAPS) {
    this.#spec = spec;
    this.#appDir = appDir;
    // Nothing is written there; paths in source maps are relative to it.
    this.#outdir = join(appDir, "cdk.out", "asset");
    this.#options = {
      ...buildOptions(spec, appDir, this.#outdir),
      ...AS_DRAFT,
      ...(mapsFor && WITH_MAPS[mapsFor]),
      metafile: true,
      write: false,
    };
  }

  /** A failed build does not list its inputs, and the cure may be a file yet to be made, so it is simply retried. */
  needsBuild(): boolean {
    return Date.now() > this.#retryAt || hasChanged(this.#stamps);
  }

  /** Writes the bundle to `dir`, and gives the warnings that synthesis would. Throws with esbuild's account of the errors. */
  async build(dir: string): Promise<string[]> {
    const esbuild = await loadEsbuild();
    const key = JSON.stringify(this.#options);
    const rebuild = async () => {
      this.#context ??= await esbuild.context(this.#options);
      return this.#context.rebuild();
    };
    const { startedAt, result } = underWay.get(key) ?? {
      startedAt: Date.now(),
      result: rebuild().finally(() => underWay.delete(key)),
    };
    underWay.set(key, { startedAt, result });
    try {
      const { metafile, outputFiles } = await result;
      for (const { path, contents } of outputFiles) {
        const target = join(dir, relative(this.#outdir, path));
        await mkdir(dirname(target), { recursive: true });
        await writeFile(target, contents);
      }
      await anchorSourceMaps(dir, this.#outdir);
      if (this.#options.splitting) finishBundle(esbuild, dir, metafile, this.#appDir);
      // Linked and not copied, so that their native parts are this machine's.
      const packages = findUnbundled(this.#spec, this.#appDir, metafile);
      for (const [name, installed] of packages) {
        const link = join(dir, "node_modules", name);
        await mkdir(dirname(link), { recursive: true });
        await symlink(installed, link, "junction");
      }
      const inputs = [
        ...Object.keys(metafile.inputs).map((input) => resolve(this.#appDir, input)),
        ...packages.values(),
        ...copyFiles(this.#spec, this.#appDir, dir),
      ];
      this.#stamps = takeStamps(new Set(inputs.map(packageOrFile)), startedAt);
      this.#retryAt = Number.POSITIVE_INFINITY;
      return [...doubtfulPackages(metafile, this.#appDir).values()];
    } catch (error) {
      this.#stamps = takeStamps(Object.keys(this.#stamps), startedAt);
      this.#retryAt = Date.now() + RETRY_MS;
      const { errors } = error as Partial<BuildFailure>;
      const messages = errors
        ? await esbuild.formatMessages(withCures(errors), { kind: "error", color: false })
        : [errorMessage(error)];
      throw new BuildError(`The build failed:\n${messages.join("").trimEnd()}`);
    }
  }

  async dispose(): Promise<void> {
    await this.#context?.dispose();
  }
}
