import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** These neither read a function's name nor depend on when they load, and hold most of a usual bundle's functions. */
const LIBRARIES = /(^|\/)node_modules\/(zod|@aws-sdk|@smithy|switchboard-rpc)\/(?!(.*\/)?node_modules\/)/;
/** Where this package's own code is, which a link or a checkout puts outside node_modules. */
const OWN_CODE = fileURLToPath(new URL("../../shared/", import.meta.url));
const OWN_NAME = "switchboard-rpc";

/** How esbuild names a function that is declared, and one that is an expression. A class names `this`. */
const DECLARED = /\b__name\((?!this,)[\w$]+, "[\w$]+"\)/g;
const EXPRESSION = /\b__name\((?!this,)/g;
/** Of Switchboard's classes, an application meets only the errors by name. */
const OWN_CLASS = /\b__name\(this, "(?!\w*Error")\w+"\)/g;
/** Gives its first argument. It is as long as `__name`, and nobody would declare it. */
const SAME = "_$_$_$";

/** Which of them a file belongs to. `input` is as esbuild gives it: relative to `appDir`, with forward slashes. */
export function libraryOf(input: string, appDir: string): string | undefined {
  return resolve(appDir, input).startsWith(OWN_CODE) ? OWN_NAME : LIBRARIES.exec(input)?.[2];
}

/**
 * Undoes esbuild's `keepNames` for the functions of a few libraries, in one file of a draft. It redefines a property
 * of each function as the bundle loads, and esbuild has no way to leave some files out.
 * Everything stays where it was, for the source map's sake.
 */
export function withoutLibraryNames(code: string, inputs: readonly string[], appDir: string): string {
  // esbuild heads the code of each input with its path.
  const headings = new Map(inputs.map((input) => [`// ${input}`, libraryOf(input, appDir)]));
  const blank = (call: string) => "0".padEnd(call.length);
  let library: string | undefined;
  const lines = code.split("\n").map((line) => {
    if (headings.has(line)) library = headings.get(line);
    if (!library) return line;
    const edited = line.replace(DECLARED, blank).replace(EXPRESSION, `${SAME}(`);
    return library === OWN_NAME ? edited.replace(OWN_CLASS, blank) : edited;
  });
  const edited = lines.join("\n");
  return edited.includes(SAME) ? `${edited}\nfunction ${SAME}(value) { return value; }\n` : edited;
}
