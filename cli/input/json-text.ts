import { createScanner, format } from "jsonc-parser";
import { nestsDeeperThan } from "../../shared/protocol/parse.js";

// JSON.parse rounds big numbers, so what passes through is handled as text. Each function here needs valid JSON.

const MAX_INDENTED_DEPTH = 100;

/** The JSON on one line. */
export function compact(json: string): string {
  const scanner = createScanner(json, true);
  let text = "";
  for (scanner.scan(); scanner.getTokenOffset() < json.length; scanner.scan()) {
    text += json.slice(scanner.getTokenOffset(), scanner.getPosition());
  }
  return text;
}

export function indented(json: string): string {
  const source = compact(json);
  // Indentation grows with the square of the depth.
  if (nestsDeeperThan(JSON.parse(source), MAX_INDENTED_DEPTH)) return source;
  // The package's own applyEdits copies the whole text once per edit.
  let text = "";
  let copied = 0;
  for (const edit of format(source, undefined, { insertSpaces: true, tabSize: 2, eol: "\n" })) {
    text += source.slice(copied, edit.offset) + edit.content;
    copied = edit.offset + edit.length;
  }
  return text + source.slice(copied);
}

/** The text of each item of an array; of an object, its names and values in turn. */
export function items(json: string): string[] {
  const scanner = createScanner(json, true);
  const found: string[] = [];
  let depth = 0;
  let start = 0;
  for (scanner.scan(); scanner.getTokenOffset() < json.length; scanner.scan()) {
    const char = json.charAt(scanner.getTokenOffset());
    if (char === "," || char === ":") continue;
    if (char === "]" || char === "}") depth--;
    else if (depth === 1) start = scanner.getTokenOffset();
    if (char === "[" || char === "{") depth++;
    else if (depth === 1) found.push(json.slice(start, scanner.getPosition()));
  }
  return found;
}

/** The text of each value of an object, by name. */
export function members(json: string): Map<string, string> {
  const parts = items(json);
  const found = new Map<string, string>();
  for (let at = 0; at < parts.length; at += 2) found.set(JSON.parse(parts[at] as string), parts[at + 1] as string);
  return found;
}
