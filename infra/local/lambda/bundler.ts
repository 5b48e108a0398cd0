import { mkdir, readdir, readFile, symlink, writeFile } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import type { BuildContext, BuildFailure, BuildOptions } from "esbuild";
import { doubtfulPackages, withCures } from "../../cdk/build-advice.js";
import { type BundleSpec, buildOptions } from "../../cdk/bundle.js";
import { copyFiles } from "../../cdk/copied-files.js";
import { AS_DRAFT, finishBundle } from "../../cdk/finish.js";
import { findUnbundled } from "../../cdk/unbundled.js";
import { packageOrFile } from "../app/inputs.js";
import { hasChanged, type Stamps, takeStamps } from "../app/stamps.js";
import { digest } from "../digest.js";
import { BuildError, errorMessage } from "../errors.js";
import { loadEsbuild } from "../optional.js";
import { type Build, readBuild, saveBuild } from "./build-cache.js";
import { anchorSourceMaps } from "./source-maps.js";

const RETRY_MS = 700;
const WITH_MAPS = {
  stacks: { sourcemap: true },
  // In one file, a breakpoint in lazy code is bound before that code first runs.
  debugger: { sourcemap: true, minifySyntax: false, splitting: false },
};

type Options = BuildOptions & { metafile: true; write: false };

/** The builds under way, by their key. An API's function and its worker have one bundle, and share its build. */
const underWay = new Map<string, Promise<Build>>();

/** Builds a function as the construct does, without the seconds that synthesis takes. */
export class Bundler {
  readonly #spec: BundleSpec;
  readonly #appDir: string;
  readonly #outdir: string;
  readonly #options: Options;
  readonly #key: string;
  readonly #savedAt: string | undefined;
  #context: BuildContext<Options> | undefined;
  #stamps: Stamps = {};
  #retryAt = Number.POSITIVE_INFINITY;

  /**
   * `mapsFor` adds source maps, which leaves the code as it is unless they are for a debugger. The last build is kept
   * in `cacheDir`, for the next start.
   */
  constructor(spec: BundleSpec, appDir: string, mapsFor?: keyof typeof WITH_MAPS, cacheDir?: string) {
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
    this.#key = digest([spec, this.#options, cacheDir], 16);
    this.#savedAt = cacheDir && join(cacheDir, `switchboard-build.${this.#key}.json`);
  }

  /** A failed build does not list its inputs, and the cure may be a file yet to be made, so it is simply retried. */
  needsBuild(): boolean {
    return Date.now() > this.#retryAt || hasChanged(this.#stamps);
  }

  /** Writes the bundle to `dir`, and gives the warnings that synthesis would. Throws with esbuild's account of the errors. */
  async build(dir: string): Promise<readonly string[]> {
    const startedAt = Date.now();
    await mkdir(dir, { recursive: true });
    const building = underWay.get(this.#key) ?? this.#latest(dir, startedAt).finally(() => underWay.delete(this.#key));
    underWay.set(this.#key, building);
    try {
      const { files, packages, warnings, stamps } = await building;
      await Promise.all(Object.entries(files).map(([name, content]) => writeFile(join(dir, name), content, "base64")));
      // Linked and not copied, so that their native parts are this machine's.
      for (const [name, installed] of packages) {
        const link = join(dir, "node_modules", name);
        await mkdir(dirname(link), { recursive: true });
        await symlink(installed, link, "junction");
      }
      const others = [...packages.map(([, installed]) => installed), ...copyFiles(this.#spec, this.#appDir, dir)];
      this.#stamps = { ...takeStamps(others.map(packageOrFile), startedAt), ...stamps };
      this.#retryAt = Number.POSITIVE_INFINITY;
      return warnings;
    } catch (error) {
      this.#stamps = takeStamps(Object.keys(this.#stamps), startedAt);
      this.#retryAt = Date.now() + RETRY_MS;
      const { errors } = error as Partial<BuildFailure>;
      const messages = errors
        ? await (await loadEsbuild()).formatMessages(withCures(errors), { kind: "error", color: false })
        : [errorMessage(error)];
      throw new BuildError(`The build failed:\n${messages.join("").trimEnd()}`);
    }
  }

  async dispose(): Promise<void> {
    await this.#context?.dispose();
  }

  /** The saved build if it still holds, or else a new one, which is made in the empty folder `dir`. */
  async #latest(dir: string, startedAt: number): Promise<Build> {
    const saved = this.#savedAt && (await readBuild(this.#savedAt));
    if (saved) return saved;

    const esbuild = await loadEsbuild();
    this.#context ??= await esbuild.context(this.#options);
    const { metafile, outputFiles } = await this.#context.rebuild();
    await Promise.all(
      outputFiles.map(({ path, contents }) => writeFile(join(dir, relative(this.#outdir, path)), contents)),
    );
    await anchorSourceMaps(dir, this.#outdir);
    if (this.#options.splitting) finishBundle(esbuild, dir, metafile, this.#appDir);

    const read = async (name: string) => [name, await readFile(join(dir, name), "base64")];
    const inputs = Object.keys(metafile.inputs).map((input) => resolve(this.#appDir, input));
    const build: Build = {
      files: Object.fromEntries(await Promise.all((await readdir(dir)).map(read))),
      packages: [...findUnbundled(this.#spec, this.#appDir, metafile)],
      warnings: [...doubtfulPackages(metafile, this.#appDir).values()],
      stamps: takeStamps(new Set(inputs.map(packageOrFile)), startedAt),
    };
    if (this.#savedAt) await saveBuild(this.#savedAt, build, inputs, startedAt);
    return build;
  }
}
