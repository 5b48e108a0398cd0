import { tryJson } from "../../protocol/messages.js";

// JSON.parse rounds 9007199254740993, respells 1.0 and drops repeated keys, so JSON is handled here as text.

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s{}[\],:"]+/g;
const MAX_INLINE_TOKENS = 24;
const MAX_INLINE_CHARACTERS = 40;
const MAX_INDENT_LEVELS = 40;

const opens = (token: string | undefined) => token === "{" || token === "[";
const closes = (token: string | undefined) => token === "}" || token === "]";

/** Undefined if the text is not JSON. */
function tokensOf(text: string): string[] | undefined {
  return tryJson(text) === undefined ? undefined : (text.match(TOKEN) ?? undefined);
}

/** JSON without its white space. Other text stays as it is. */
export function compact(text: string): string {
  return tokensOf(text)?.join("") ?? text;
}

/** JSON's tokens as they were written, with indentation between them. Undefined for other text. */
export function layOut(text: string): string[] | undefined {
  const tokens = tokensOf(text);
  if (!tokens) return undefined;
  const pieces: string[] = [];
  let depth = 0;
  let inline = false;
  const newLine = () => `\n${"  ".repeat(Math.min(depth, MAX_INDENT_LEVELS))}`;
  tokens.forEach((token, at) => {
    if (closes(token)) {
      depth--;
      if (!inline) pieces.push(newLine());
      inline = false;
    }
    pieces.push(token);
    if (opens(token)) {
      depth++;
      inline = fitsOneLine(tokens, at);
      if (!inline) pieces.push(newLine());
    } else if (token === ",") pieces.push(inline ? " " : newLine());
    else if (token === ":") pieces.push(" ");
  });
  return pieces;
}

/** True for an empty object, and for a short array of plain values. */
function fitsOneLine(tokens: string[], start: number): boolean {
  const ahead = tokens.slice(start + 1, start + MAX_INLINE_TOKENS);
  const end = ahead.findIndex((token) => opens(token) || closes(token));
  if (ahead[end] === "}") return end === 0;
  return ahead[end] === "]" && ahead.slice(0, end).join("").length <= MAX_INLINE_CHARACTERS;
}

/** The text of a member of a JSON object. Undefined if there is none. */
export function memberText(text: string, name: string): string | undefined {
  const tokens = tokensOf(text) ?? [];
  let depth = 0;
  let start: number | undefined;
  let found: string | undefined;
  tokens.forEach((token, at) => {
    if (depth === 1 && token === ":" && tryJson(tokens[at - 1] ?? "") === name) start = at + 1;
    if (depth === 1 && start !== undefined && (token === "," || token === "}")) {
      found = tokens.slice(start, at).join("");
      start = undefined;
    }
    if (opens(token)) depth++;
    if (closes(token)) depth--;
  });
  return found;
}
