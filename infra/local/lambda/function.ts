import { errorMessage } from "../errors.js";
import type { Reporter } from "../reporter.js";
import type { FunctionSpec } from "../template/functions.js";
import { Bundler } from "./bundler.js";
import { type CodeDir, createCodeDir } from "./code-dir.js";
import { failure, type Outcome } from "./instance.js";
import { Pool } from "./pool.js";
import { sourceLocator } from "./source-maps.js";

export interface LambdaSettings {
  readonly appDir: string;
  readonly scratch: string;
  readonly runtimeScript: string;
  readonly servicesUrl: string;
  readonly maxInstances: number;
  readonly reporter: Reporter;
  /** The port on which each function takes a debugger, by name. Empty unless that is asked for. */
  readonly inspectorPorts: ReadonlyMap<string, number>;
}

const MAX_REQUEST_BYTES = 6 * 1024 * 1024;

export const REQUEST_TOO_LARGE = "RequestEntityTooLargeException";
export const THROTTLED = "TooManyRequestsException";

/** A function through all its reloads. */
export class LocalFunction {
  readonly #settings: LambdaSettings;
  readonly #pools = new Set<Pool>();
  #spec: FunctionSpec;
  #bundler: Bundler | undefined;
  #current: { readonly pool: Pool; readonly code: CodeDir } | undefined;
  #loading: Promise<unknown> | undefined;
  #buildError: string | undefined;

  constructor(spec: FunctionSpec, settings: LambdaSettings) {
    this.#spec = spec;
    this.#settings = settings;
  }

  get isBuilt(): boolean {
    return this.#buildError === undefined;
  }

  /** Takes on new settings and code. Throws if the code does not build, and then the old code keeps running. */
  async deploy(spec: FunctionSpec): Promise<void> {
    await this.#bundler?.dispose();
    const { appDir, inspectorPorts } = this.#settings;
    const mapsFor = inspectorPorts.has(spec.name) ? "debugger" : "stacks";
    this.#bundler = spec.code.bundle && new Bundler(spec.code.bundle, appDir, mapsFor);
    this.#spec = spec;
    await this.#load();
  }

  /** Builds the function again if its source has changed. A build error is reported once, and the old code stays. */
  async reloadIfChanged(): Promise<void> {
    if (!this.#bundler?.needsBuild()) return;
    const { reporter } = this.#settings;
    const startedAt = Date.now();
    try {
      await this.#load();
      reporter.note(`Reloaded ${this.#spec.path} in ${Date.now() - startedAt} ms`);
    } catch (error) {
      const message = errorMessage(error);
      if (message !== this.#buildError) reporter.problem(`${message}\n\nThe last good build is still being served.`);
      this.#buildError = message;
    }
  }

  /** Runs one event. An invocation that is still queued at `deadline` is dropped. Never rejects. */
  async invoke(event: unknown, deadline = Number.POSITIVE_INFINITY): Promise<Outcome> {
    // A request sent just after a save is meant for the new code.
    await this.#loading;
    const outcome = await this.#run(JSON.stringify(event) ?? "{}", deadline);
    if (outcome.error && this.#current) {
      const { errorType, errorMessage, trace = [] } = outcome.error;
      const frames = trace.filter((line) => /^\s+at /.test(line) && !line.includes(this.#settings.runtimeScript));
      this.#settings.reporter.problem([`${this.#spec.path}: ${errorType}: ${errorMessage}`, ...frames].join("\n"));
    }
    return outcome;
  }

  async killInstances(): Promise<number> {
    const counts = await Promise.all([...this.#pools].map((pool) => pool.killInstances()));
    return counts.reduce((total, count) => total + count, 0);
  }

  async stop(): Promise<void> {
    this.#current = undefined;
    await Promise.all([...this.#pools].map((pool) => pool.stop()));
    await this.#bundler?.dispose();
  }

  async #run(payload: string, deadline: number): Promise<Outcome> {
    if (!this.#current) return failure("Harness.Stopped", "The function is not running.");
    if (this.#spec.reservedConcurrency === 0) return failure(THROTTLED, "Its reserved concurrency is 0.");
    const size = Buffer.byteLength(payload);
    if (size <= MAX_REQUEST_BYTES) return this.#current.pool.invoke(payload, deadline);
    return failure(REQUEST_TOO_LARGE, `The event is ${size} bytes, and Lambda takes at most ${MAX_REQUEST_BYTES}.`);
  }

  #load(): Promise<void> {
    const spec = this.#spec;
    const { reporter, maxInstances, appDir, inspectorPorts } = this.#settings;
    const loaded = createCodeDir(spec, this.#bundler, this.#settings).then((code) => {
      const settings = {
        ...this.#settings,
        spec,
        codeDir: code.path,
        inspectorPort: inspectorPorts.get(spec.name),
        log: (line: string) => reporter.log(line),
        locate: sourceLocator(code.path, appDir),
      };
      const old = this.#current;
      for (const warning of code.warnings) {
        if (!old?.code.warnings.includes(warning)) reporter.problem(`${spec.path}: ${warning}`);
      }
      const drained = old?.pool.drain();
      const pool = new Pool(settings, Math.min(maxInstances, spec.reservedConcurrency ?? maxInstances), drained);
      this.#pools.add(pool);
      this.#current = { pool, code };
      this.#buildError = undefined;
      if (!old) return;
      void drained?.then(() => {
        this.#pools.delete(old.pool);
        // What cannot be removed now goes with the scratch folder.
        return old.code.remove().catch(() => {});
      });
    });
    this.#loading = loaded.catch(() => {});
    return loaded;
  }
}
