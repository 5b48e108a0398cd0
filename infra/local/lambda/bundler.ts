import { mkdir, readdir, readFile, symlink, writeFile } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import type { BuildContext, BuildFailure, BuildOptions, Metafile } from "esbuild";
import { doubtfulPackages, withCures } from "../../cdk/build-advice.js";
import { type BundleSpec, buildOptions } from "../../cdk/bundle.js";
import { copyFiles } from "../../cdk/copied-files.js";
import { AS_DRAFT, finishBundle } from "../../cdk/finish.js";
import { overtakesSetup } from "../../cdk/start-order.js";
import { findUnbundled } from "../../cdk/unbundled.js";
import { packageOrFile } from "../app/inputs.js";
import { hasChanged, type Stamps, takeStamps } from "../app/stamps.js";
import { BuildError, errorMessage } from "../errors.js";
import { loadEsbuild } from "../optional.js";
import { anchorSourceMaps } from "./source-maps.js";

const RETRY_MS = 700;
const WITH_MAPS = {
  stacks: { ...AS_DRAFT, sourcemap: true },
  // In one file, a breakpoint in lazy code is bound before that code first runs.
  debugger: { sourcemap: true, minify: false, splitting: false },
};

type Options = BuildOptions & { metafile: true; write: false };

/** A finished bundle, and what was learnt in making it. */
interface Build {
  readonly files: readonly (readonly [name: string, contents: Uint8Array])[];
  readonly metafile: Metafile;
  readonly warnings: readonly string[];
  readonly startedAt: number;
}

/** The builds under way, by their options. An API's function and its worker have one bundle, and share its build. */
const underWay = new Map<string, Promise<Build>>();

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
      ...(mapsFor ? WITH_MAPS[mapsFor] : AS_DRAFT),
      metafile: true,
      write: false,
    };
  }

  /** A failed build does not list its inputs, and the cure may be a file yet to be made, so it is simply retried. */
  needsBuild(): boolean {
    return Date.now() > this.#retryAt || hasChanged(this.#stamps);
  }

  /** Writes the bundle to `dir`, and gives the warnings that synthesis would. Throws with esbuild's account of the errors. */
  async build(dir: string): Promise<readonly string[]> {
    const esbuild = await loadEsbuild();
    await mkdir(dir, { recursive: true });
    const calledAt = Date.now();
    const key = JSON.stringify(this.#options);
    const building = underWay.get(key) ?? this.#buildIn(dir).finally(() => underWay.delete(key));
    underWay.set(key, building);
    try {
      const { files, metafile, warnings, startedAt } = await building;
      await Promise.all(files.map(([name, contents]) => writeFile(join(dir, name), contents)));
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
      return warnings;
    } catch (error) {
      this.#stamps = takeStamps(Object.keys(this.#stamps), calledAt);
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

  /** `dir` must be empty. */
  async #buildIn(dir: string): Promise<Build> {
    const startedAt = Date.now();
    const esbuild = await loadEsbuild();
    this.#context ??= await esbuild.context(this.#options);
    const inChunks = await this.#context.rebuild();
    const { metafile, outputFiles } = overtakesSetup(inChunks.metafile, this.#appDir)
      ? await esbuild.build({ ...this.#options, splitting: false })
      : inChunks;
    await Promise.all(
      outputFiles.map(({ path, contents }) => writeFile(join(dir, relative(this.#outdir, path)), contents)),
    );
    await anchorSourceMaps(dir, this.#outdir);
    if (this.#options.splitting) finishBundle(esbuild, dir, metafile, this.#appDir);
    const read = async (name: string) => [name, await readFile(join(dir, name))] as const;
    const files = await Promise.all((await readdir(dir)).map(read));
    return { files, metafile, warnings: [...doubtfulPackages(metafile, this.#appDir).values()], startedAt };
  }
}
