import { isJsonObject, type JsonObject } from "../../../shared/protocol/messages.js";
import { dereference, type Links, targetOf } from "../links.js";
import { own } from "../loose.js";
import { Memo } from "./memo.js";

/** Keywords that rule no value out. */
export const WORDING =
  /^(title|summary|(markdownD|d)escription|examples?|externalDocs|deprecated|(read|write)Only|definitions|\$(comment|schema|id|defs))$/;
const BY_NAME = /^(properties|patternProperties|dependencies|dependent(Schemas|Required))$/;
const UNORDERED = /^(type|required|(all|any|one)Of)$/;

/** JSON text that is the same for equal values. */
export function canonical(value: unknown): string {
  const byKey = ([a]: [string, unknown], [b]: [string, unknown]) => (a < b ? -1 : 1);
  return JSON.stringify(value, (_key, each) =>
    isJsonObject(each) ? Object.fromEntries(Object.entries(each).sort(byKey)) : each,
  );
}

const keywords = (schema: JsonObject) => Object.keys(schema).filter((key) => !WORDING.test(key));

/** What a schema refers to, if it does nothing else. */
export function referent(schema: unknown, links: Links): unknown {
  if (!isJsonObject(schema) || keywords(schema).length > 1 || typeof dereference(schema, links) === "string")
    return schema;
  const target = targetOf(schema, links);
  return target ? referent(target, links) : schema;
}

/** Gives a test of whether two schemas differ only in wording, order and the names of what they refer to. */
export function sameness(links: Links): (a: unknown, b: unknown) => boolean {
  const memo = new Memo(true);

  function same(first: unknown, second: unknown): boolean {
    const [a, b] = [referent(first, links), referent(second, links)];
    if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((each, at) => same(each, b[at]));
    if (!isJsonObject(a) || !isJsonObject(b)) return a === b;
    // What cannot be seen may have changed.
    if ([a, b].some((each) => typeof dereference(each, links) === "string")) return false;
    const [x, y] = [keywords(a), keywords(b)];
    return memo.answer([a], [b], () => x.length === y.length && x.every((key) => y.includes(key) && agree(key, a, b)));
  }

  function agree(key: string, a: JsonObject, b: JsonObject): boolean {
    const [x, y] = [a[key], b[key]];
    if (key === "$ref" && targetOf(a, links)) return same(targetOf(a, links), targetOf(b, links));
    if (/^(const|(x-)?default)$/.test(key)) return canonical(x) === canonical(y);
    if (BY_NAME.test(key) && isJsonObject(x) && isJsonObject(y)) {
      return Object.keys({ ...x, ...y }).every((name) => same(own(x, name), own(y, name)));
    }
    if (!Array.isArray(x) || !Array.isArray(y)) return same(x, y);
    if (key === "enum") return `${x.map(canonical).sort()}` === `${y.map(canonical).sort()}`;
    if (!UNORDERED.test(key)) return same(x, y);
    const unmatched = [...y];
    const take = (at: number) => at >= 0 && unmatched.splice(at, 1);
    return x.length === y.length && x.every((each) => take(unmatched.findIndex((other) => same(each, other))));
  }

  return same;
}
