import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import type { BuildContext, BuildFailure, BuildOptions } from "esbuild";
import { type BundleSpec, buildOptions } from "../../cdk/bundle.js";
import { joinStartChunks } from "../../cdk/start-chunks.js";
import { packageOrFile } from "../app/inputs.js";
import { hasChanged, type Stamps, takeStamps } from "../app/stamps.js";
import { BuildError } from "../errors.js";
import { loadEsbuild } from "../optional.js";

const RETRY_MS = 700;

/** Builds a function as the construct does, without the seconds that synthesis takes. */
export class Bundler {
  readonly #appDir: string;
  readonly #outdir: string;
  readonly #options: BuildOptions & { metafile: true; write: false };
  #context: BuildContext<BuildOptions & { metafile: true; write: false }> | undefined;
  #stamps: Stamps = {};
  #retryAt = Number.POSITIVE_INFINITY;

  constructor(spec: BundleSpec, appDir: string) {
    this.#appDir = appDir;
    // Nothing is written there; paths in source maps are relative to it.
    this.#outdir = join(appDir, "cdk.out", "asset");
    this.#options = { ...buildOptions(spec, appDir, this.#outdir), metafile: true, write: false };
  }

  /** A failed build does not list its inputs, and the cure may be a file yet to be made, so it is simply retried. */
  needsBuild(): boolean {
    return Date.now() > this.#retryAt || hasChanged(this.#stamps);
  }

  /** Writes the bundle to `dir`. Throws with esbuild's account of the errors. */
  async build(dir: string): Promise<void> {
    const esbuild = await loadEsbuild();
    const startedAt = Date.now();
    try {
      this.#context ??= await esbuild.context(this.#options);
      const { metafile, outputFiles } = await this.#context.rebuild();
      const inputs = Object.keys(metafile.inputs).map((input) => packageOrFile(resolve(this.#appDir, input)));
      this.#stamps = takeStamps(new Set(inputs), startedAt);
      this.#retryAt = Number.POSITIVE_INFINITY;
      for (const { path, contents } of outputFiles) {
        const target = join(dir, relative(this.#outdir, path));
        await mkdir(dirname(target), { recursive: true });
        await writeFile(target, contents);
      }
      joinStartChunks(esbuild, dir, metafile);
    } catch (error) {
      this.#stamps = takeStamps(Object.keys(this.#stamps), startedAt);
      this.#retryAt = Date.now() + RETRY_MS;
      const { errors } = error as Partial<BuildFailure>;
      if (!errors) throw error;
      const messages = await esbuild.formatMessages(errors, { kind: "error", color: false });
      throw new BuildError(`The build failed:\n${messages.join("").trimEnd()}`);
    }
  }

  async dispose(): Promise<void> {
    await this.#context?.dispose();
  }
}
