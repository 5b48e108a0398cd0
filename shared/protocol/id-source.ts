// JSON.parse rounds 9007199254740993 and respells 1.0, and Node 20 offers no source text, so such ids are read here.

const RESPELLED_ID = /"id"\s*:\s*(?:-0|-?\d+[.eE])/;
/** Either letter of the key may be written as an escape. */
const NUMERIC_ID = /"(?:i|\\u0069)(?:d|\\u0064)"\s*:\s*([-\d][-+.\deE]*)/y;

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
      if (depth === memberDepth) {
        NUMERIC_ID.lastIndex = at;
        sources[member] = NUMERIC_ID.exec(json)?.[1] ?? sources[member];
      }
      // On to the closing quote.
      for (at++; json[at] !== '"'; at++) if (json[at] === "\\") at++;
    }
  }
  return sources;
}
