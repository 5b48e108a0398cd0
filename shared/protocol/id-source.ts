// JSON.parse rounds 9007199254740993 and respells 1.0, and Node 20 offers no source text, so such ids are read here.

const RESPELLED_ID = /"id"\s*:\s*(?:-0|-?\d+[.eE])/;
const NUMBER_VALUE = /\s*:\s*([-\d][-+.\deE]*)/y;
const LONGEST_SPELLING_OF_ID = '"\\u0069\\u0064"'.length;

/** Whether the text may hold an id that is a safe integer but is not written as one. */
export function mayRespellId(text: string): boolean {
  return RESPELLED_ID.test(text);
}

/**
 * The text of each message member's numeric `id`, by position, in one pass.
 * `json` must be valid. Where a member repeats the key the last one counts, as in JSON.parse.
 */
export function numericIdSources(json: string, isBatch: boolean): (string | undefined)[] {
  const sources: (string | undefined)[] = [];
  const memberDepth = isBatch ? 2 : 1;
  let depth = 0;
  let member = 0;
  for (let at = 0; at < json.length; at++) {
    const char = json[at];
    if (char === "{" || char === "[") depth++;
    else if (char === "}" || char === "]") depth--;
    else if (char === "," && depth < memberDepth) member++;
    else if (char === '"') {
      const end = endOfString(json, at);
      if (depth === memberDepth && spellsId(json, at, end)) {
        NUMBER_VALUE.lastIndex = end;
        sources[member] = NUMBER_VALUE.exec(json)?.[1] ?? sources[member];
      }
      at = end - 1;
    }
  }
  return sources;
}

function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (json[at] !== '"') at += json[at] === "\\" ? 2 : 1;
  return at + 1;
}

function spellsId(json: string, start: number, end: number): boolean {
  if (end - start > LONGEST_SPELLING_OF_ID) return false;
  const literal = json.slice(start, end);
  return literal === '"id"' || (literal.includes("\\") && JSON.parse(literal) === "id");
}
