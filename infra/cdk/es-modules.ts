import type { OnResolveResult, PluginBuild } from "esbuild";

/**
 * An esbuild plugin that takes the ES modules of the AWS SDK and of this package, where Node would take their
 * CommonJS, which cannot be tree-shaken. Both are known to behave alike in either form. Other packages are not.
 *
 * Synthesis runs this function from its text, so it must refer to nothing outside itself, and name no inner function.
 */
export function preferEsModules(build: PluginBuild): void {
  const { existsSync } = process.getBuiltinModule("node:fs");
  const filter = /^(@aws-sdk\/|@smithy\/|switchboard-rpc(\/|$))/;
  // Resolving from a plugin is slow, and packages that are installed side by side get the same answers.
  const answers = new Map<string, Promise<OnResolveResult | undefined>>();
  build.onEnd(({ errors }) => (errors.length > 0 ? answers.clear() : undefined));
  build.onResolve({ filter }, ({ path, importer, resolveDir, kind, pluginData }) => {
    if (pluginData === filter || (!path.startsWith("@") && kind !== "require-call")) return undefined;
    const [own, beside] = /(.*node_modules)(?:[\\/]@[^\\/]+)?[\\/][^\\/]+/.exec(resolveDir) ?? [resolveDir];
    const key = `${path} ${beside && !existsSync(`${own}/node_modules`) ? beside : own}`;
    const options = { importer, resolveDir, kind: "import-statement", pluginData: filter } as const;
    const answer =
      answers.get(key) ??
      build.resolve(path, options).then(({ path: found, errors, external, sideEffects }) => {
        const twin = found.replace(/(.*[\\/])dist-cjs(?=[\\/])/, "$1dist-es");
        return errors.length === 0 && !external && existsSync(twin) ? { path: twin, sideEffects } : undefined;
      });
    answers.set(key, answer);
    return answer;
  });
}
