import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** These neither read a function's name nor depend on when they load, and hold most of a usual bundle's functions. */
const LIBRARIES = /(^|\/)node_modules\/(zod|@aws-sdk|@smithy|switchboard-rpc)\/(?!(.*\/)?node_modules\/)/;
/** Where this package's own code is, which a link or a checkout puts outside node_modules. */
const OWN_CODE = fileURLToPath(new URL("../../shared/", import.meta.url));

/** How esbuild names a function that is declared, and one that is an expression. A class names `this`. */
const DECLARED = /\b__name\((?!this,)[\w$]+, "[\w$]+"\)/g;
const EXPRESSION = /\b__name\((?!this,)/g;
/** Gives its first argument. It is as long as `__name`, and nobody would declare it. */
const SAME = "_$_$_$";

/** `input` is as esbuild gives it: relative to `appDir`, with forward slashes. */
export function isLibrary(input: string, appDir: string): boolean {
  return LIBRARIES.test(input) || resolve(appDir, input).startsWith(OWN_CODE);
}

/**
 * Undoes esbuild's `keepNames` for the functions of a few libraries, in one file of a draft. It redefines a property
 * of each function as the bundle loads, and esbuild has no way to leave some files out. Classes keep their names.
 * Everything stays where it was, for the source map's sake.
 */
export function withoutLibraryNames(code: string, inputs: readonly string[], appDir: string): string {
  // esbuild heads the code of each input with its path.
  const headings = new Map(inputs.map((input) => [`// ${input}`, isLibrary(input, appDir)]));
  let isInLibrary = false;
  const lines = code.split("\n").map((line) => {
    isInLibrary = headings.get(line) ?? isInLibrary;
    return isInLibrary
      ? line.replace(DECLARED, (call) => "0".padEnd(call.length)).replace(EXPRESSION, `${SAME}(`)
      : line;
  });
  const edited = lines.join("\n");
  return edited.includes(SAME) ? `${edited}\nfunction ${SAME}(value) { return value; }\n` : edited;
}
