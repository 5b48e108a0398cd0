import { printable } from "../terminal/output.js";

export const KEYWORDS = `False None True and as assert async await break class continue def del elif else except finally
for from global if import in is lambda nonlocal not or pass raise return try while with yield`.split(/\s/);

/** Every escape that JSON.stringify writes means the same in Python. */
export function literal(value: string | number | boolean): string {
  if (typeof value === "boolean") return value ? "True" : "False";
  return printable(JSON.stringify(value));
}

/** No lines for no text. */
export function docstring(text: string): string[] {
  if (!text) return [];
  // Python cannot load a class whose docstring holds half of a surrogate pair.
  const lines = text
    .replace(/\p{Surrogate}/gu, "\uFFFD")
    .split("\n")
    .map((line) => literal(line).slice(1, -1));
  return lines.length === 1 ? [`"""${lines[0]}"""`] : [`"""${lines[0]}`, ...lines.slice(1), '"""'];
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => line && `    ${line}`);
}

/** Items between brackets: on one line if that is short, or else one to a line. */
export function bracketed(open: string, items: readonly string[], close: string): string[] {
  const line = open + items.join(", ") + close;
  return line.length <= 100 ? [line] : [open, ...indent(items.map((item) => `${item},`)), close];
}
