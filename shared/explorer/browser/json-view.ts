import { h } from "./dom.js";
import { layOut } from "./json-text.js";

/** Past this, an element for each token would make the page crawl. */
const MAX_COLOURED_PIECES = 30_000;

/** Indented, coloured JSON. Other text is shown as it is. */
export function jsonView(text: string): HTMLElement {
  const pieces = layOut(text);
  if (!pieces || pieces.length > MAX_COLOURED_PIECES) return h("pre", {}, pieces?.join("") ?? text);
  const coloured = pieces.map((piece, at) => {
    if (/^[\s{}[\],:]/.test(piece)) return piece;
    const kind = pieces[at + 1] === ":" ? "key" : piece.startsWith('"') ? "string" : "literal";
    return h("span", { class: kind }, piece);
  });
  return h("pre", {}, coloured);
}
