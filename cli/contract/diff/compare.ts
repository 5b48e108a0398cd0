import { isJsonObject, type JsonObject } from "../../../shared/protocol/messages.js";
import type { Links } from "../links.js";
import { listOf, own } from "../loose.js";
import { beyondBounds } from "./bounds.js";
import { Memo } from "./memo.js";
import { canonical, referent, sameness } from "./same.js";
import { ANY, declared, fieldsIn, mayMeet, type Rider, requiredIn, type Shape, shapeReader, stated } from "./shapes.js";

export interface Finding {
  /** Such as `.people[].name`, or empty for the value as a whole. */
  readonly path: string;
  readonly message: string;
  /** False if it may be harmless, for all that can be told. */
  readonly isSure: boolean;
}

export interface Rules {
  /** Whether the client sends the values, or else receives them. */
  readonly isInput: boolean;
  /** Whether the server has the newer schema, or else the client. */
  readonly isUpgrade: boolean;
  /** Whether the client sends fields that it has no name for, and refuses those that it receives. */
  readonly isStrict: boolean;
  /** Whether the server's document is a source file's. Only from those is "x-default" never left out. */
  readonly marksGaps: boolean;
}

const NONE: readonly Finding[] = [];
const MAX_FINDINGS = 100;
const MAX_LISTED = 10;
const TEXT = { type: "string" };
const PLURALS: Record<string, string> = { number: "numbers", string: "strings", array: "arrays", object: "objects" };

const finding = (message: string, isSure = true, path = ""): Finding => ({ path, message, isSure });
const under = (step: string, all: readonly Finding[]) => all.map((each) => ({ ...each, path: step + each.path }));
const fieldStep = (name: string) => (/^[\w$]+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`);

/** What could go wrong between a client and a server with these schemas. It is empty only if that is proven. */
export function compareSchemas(client: unknown, server: unknown, links: Links, rules: Rules): readonly Finding[] {
  const { isInput, isUpgrade, isStrict, marksGaps } = rules;
  const [same, shapesOf, memo] = [sameness(links), shapeReader(links), new Memo(NONE)];
  const exclusive = new Map<unknown, boolean>();
  // Throughout, `a` is the sender's side and `b` the receiver's.
  const isSenderOlder = isInput === isUpgrade;
  const allows = (what: string) => finding(`${isSenderOlder ? "no longer" : "now"} allows ${what}`);
  const gone = finding(isUpgrade ? "is gone" : "is new");

  function compare(these: readonly unknown[], those: readonly unknown[]): readonly Finding[] {
    const [a = [], b = []] = [these, those].map((all) => all.map((schema) => referent(schema, links)));
    return memo.answer(a, b, () => {
      if (a.length === b.length && a.every((each, at) => same(each, b[at]))) return NONE;
      const [sent, taken] = [shapesOf(a), shapesOf(b)];
      const found = [...lostDefault(sent, taken), ...uncovered(sent, taken)];
      const distinct = new Map(found.map((each) => [`${each.path} ${each.message}`, each]));
      return found.length > 0 ? [...distinct.values()].slice(0, MAX_FINDINGS) : NONE;
    });
  }

  function lostDefault(sent: readonly Shape[], taken: readonly Shape[]): Finding[] {
    if (!isInput) return [];
    const defaults = (all: readonly Shape[], keywords = ["default", "x-default"]) =>
      all.flatMap((shape) => keywords.flatMap((keyword) => stated(shape, keyword))).map(canonical);
    const kept = new Set(defaults(taken));
    if (kept.size > 0) {
      return defaults(sent).some((each) => !kept.has(each)) ? [finding("has another default", false)] : [];
    }
    const hadOne = defaults(sent, marksGaps ? undefined : ["default"]).length > 0;
    return hadOne ? [finding(`${isUpgrade ? "no longer" : "now"} has a default`, false)] : [];
  }

  function uncovered(sent: readonly Shape[], taken: readonly Shape[]): Finding[] {
    const found: Finding[] = [];
    const missing = new Set<string>();
    const isUnion = sent.filter(({ kind }) => kind === "object").length > 1;
    for (const a of sent) {
      let near = taken.filter((b) => mayMeet(a, b) && (b.literal === undefined || a.literal !== undefined));
      if (near.length > 1 || isUnion) near = near.filter((b) => !areDisjoint(a, b));
      const tries = near.map((b) => compareShapes(a, b, near));
      const [best] = tries.sort((x, y) => x.length - y.length);
      const blind = a.riders.find(({ isBlind }) => isBlind);
      if (best?.length === 0) continue;
      if (blind) found.push(unread(blind));
      else if (!best) missing.add(describe(a));
      // Several alternatives may cover together what none does alone.
      else found.push(...best.map((each) => (near.length > 1 ? { ...each, isSure: false } : each)));
    }
    if (missing.size === 0) return found;
    const listed = [...missing].slice(0, MAX_LISTED).join(", ") + (missing.size > MAX_LISTED ? " and more" : "");
    const isAnything = sent.length === ANY.length && sent.every((a, at) => describe(a) === describe(ANY[at] ?? a));
    return isAnything ? [allows("any value")] : [allows(listed), ...found];
  }

  function describe(shape: Shape): string {
    const tags = requiredIn(shape).flatMap((name) => {
      const [only, other] = shape.kind === "object" ? shapesOf(declared(shape, name)) : [];
      return only?.literal && !other ? ` with ${name} ${only.literal}` : [];
    });
    return shape.literal ?? `${PLURALS[shape.kind]}${tags[0] ?? ""}`;
  }

  function unread({ keyword, schema, isBlind }: Rider): Finding {
    if (keyword === "$ref")
      return finding(`depends on ${JSON.stringify(schema.$ref)}, which cannot be followed`, false);
    if (keyword === "$comment") return finding("has a schema that JSON Schema cannot express", false);
    if (keyword === "oneOf") return finding('differs in a "oneOf" whose alternatives may overlap', false);
    return finding(`differs ${isBlind ? "in a schema with" : "in"} ${JSON.stringify(keyword)}`, false);
  }

  function compareShapes(a: Shape, b: Shape, near: readonly Shape[]): Finding[] {
    const unmet = b.riders.filter((rider) => !a.riders.some(({ schema }) => same(schema, rider.schema)));
    return [
      ...unmet.filter((rider) => rider.keyword !== "oneOf" || rider.isBlind || !isExclusive(rider.schema)).map(unread),
      ...beyondBounds(a, b).map(allows),
      ...(a.kind === "array" ? compareItems(a, b) : a.kind === "object" ? compareFields(a, b, near) : []),
    ];
  }

  /** Whether no value passes two alternatives of a `oneOf`, which then means the same as `anyOf`. */
  function isExclusive({ oneOf }: JsonObject): boolean {
    const options = exclusive.has(oneOf) ? [] : listOf(oneOf).map((option) => shapesOf([option]));
    const answer =
      exclusive.get(oneOf) ?? options.every((x, at) => options.slice(0, at).every((y) => allDisjoint(x, y)));
    exclusive.set(oneOf, answer);
    return answer;
  }

  function allDisjoint(these: readonly Shape[], those: readonly Shape[], depth?: number): boolean {
    return these.every((a) => those.every((b) => areDisjoint(a, b, depth)));
  }

  function areDisjoint(a: Shape, b: Shape, depth = 2): boolean {
    if (!mayMeet(a, b)) return true;
    const names = a.kind === "object" && depth > 0 ? [...requiredIn(a), ...requiredIn(b)] : [];
    return names.some((name) => allDisjoint(shapesOf(declared(a, name)), shapesOf(declared(b, name)), depth - 1));
  }

  function compareItems(a: Shape, b: Shape): Finding[] {
    const listed = Math.max(0, ...[...a.parts, ...b.parts].map((part) => tupleOf(part).listed.length));
    const at = ({ parts }: Shape, index: number) => parts.map(tupleOf).map(({ listed, rest }) => listed[index] ?? rest);
    const length = Math.min(listed + 1, ...stated(a, "maxItems").map(Number));
    return Array.from({ length }, (_, index) =>
      under(index < listed ? `[${index}]` : "[]", compare(at(a, index), at(b, index))),
    ).flat();
  }

  function compareFields(a: Shape, b: Shape, near: readonly Shape[]): Finding[] {
    const others = (shape: Shape) => stated(shape, "additionalProperties");
    const names = (shape: Shape) => [TEXT, ...stated(shape, "propertyNames")];
    const isClosed = others(b).includes(false) && !others(a).includes(false);
    // As with a named field, a server that stops speaking of the others takes any, and ignores them.
    const areIgnored = isInput && others(a).some(isJsonObject) && namesAll(b);
    return [
      ...[...new Set([a, b].flatMap((shape) => [...fieldsIn(shape), ...requiredIn(shape)]))].flatMap((name) =>
        under(fieldStep(name), compareField(name, a, b, near)),
      ),
      ...(isClosed ? [allows("other fields")] : under(".*", compare(others(a), others(b)))),
      ...(areIgnored ? under(".*", [gone]) : []),
      ...under(".(name)", compare(names(a), names(b))),
    ];
  }

  function compareField(name: string, a: Shape, b: Shape, near: readonly Shape[]): readonly Finding[] {
    const has = (shape: Shape) => declared(shape, name).length > 0;
    const [ofClient, ofServer] = isInput ? [a, b] : [b, a];
    // A server that stops naming a field takes any value for it, and ignores it.
    const isIgnored = stated(b, "properties").length > 0 && stated(b, "additionalProperties").every((each) => !each);
    if (has(ofClient) && !has(ofServer) && (!isInput || isIgnored)) return [gone];
    if (requiredIn(b).includes(name) && !requiredIn(a).includes(name)) {
      return [finding(isSenderOlder ? "is now required" : "is no longer required")];
    }
    const isUnknown = !isStrict && !has(ofClient) && !requiredIn(ofClient).includes(name);
    // A client may tell alternatives apart by the fields that they have.
    const isUnread = stated(b, "additionalProperties").includes(false) && !near.some(has);
    if (isUnknown && (isInput ? namesAll(a) : isUnread)) return NONE;
    // zod closes each part of an intersection to the fields of the others, and sends them all the same.
    const schemas = (shape: Shape, isLoose: boolean) =>
      shape.parts
        .map(
          (part) =>
            own(part.properties, name) ??
            (isLoose && has(shape) ? part.additionalProperties || undefined : part.additionalProperties),
        )
        .filter((schema) => schema !== undefined);
    return compare(schemas(a, true), schemas(b, !isInput && !isStrict));
  }

  try {
    return isInput ? compare([client], [server]) : compare([server], [client]);
  } catch (error) {
    if (error instanceof RangeError) return [finding("is too intricate to compare", false)];
    throw error;
  }
}

/** Whether it lists fields, and says nothing of others. */
function namesAll(shape: Shape): boolean {
  return stated(shape, "properties").length > 0 && stated(shape, "additionalProperties").length === 0;
}

/** Draft-07 and 2020-12 spell tuples differently. */
function tupleOf({ prefixItems, items, additionalItems }: JsonObject): { listed: unknown[]; rest: unknown } {
  if (Array.isArray(prefixItems)) return { listed: prefixItems, rest: items };
  return Array.isArray(items) ? { listed: items, rest: additionalItems } : { listed: [], rest: items };
}
