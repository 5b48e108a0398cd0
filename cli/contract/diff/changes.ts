import type { JsonObject } from "../../../shared/protocol/messages.js";
import { dereference, type Links } from "../links.js";
import { listOf, objectOf, own, textOf, textsOf } from "../loose.js";
import { compareSchemas, type Finding, type Rules } from "./compare.js";
import { sameness, WORDING } from "./same.js";

export interface Change {
  /** "unjudged" counts as breaking. */
  readonly verdict: "breaking" | "unjudged" | "safe";
  readonly method: string;
  /** Such as `params.person.name`, or empty for the method as a whole. */
  readonly path: string;
  readonly message: string;
}

interface Document {
  readonly document: JsonObject;
  readonly links: Links;
}

const PROMISES = ["x-public", "x-read-only", "x-idempotent", "x-cancellable"];
const READ = /^(name|tags|links|paramStructure|result|x-(params|positions|error-data|subscription|job|guarded))$/;
const LISTS = /^(params|errors|x-aliases|x-scopes)$/;

/** The changes from one OpenRPC document to another, both of which `readContract` accepts. Breaking ones come first. */
export function findChanges(older: Document, newer: Document, isStrict: boolean): Change[] {
  const links = new Map([...older.links, ...newer.links]);
  const risks = findRisks(older.document, newer.document, links, { isUpgrade: true, isStrict });
  const places = new Set(risks.map(({ method, path }) => JSON.stringify([method, path])));
  // Any other change is one that could break a client only if it were undone.
  const others = findRisks(newer.document, older.document, links, { isUpgrade: false, isStrict: true }).filter(
    ({ method, path }) => path === "" || !places.has(JSON.stringify([method, path])),
  );
  return [
    ...risks.map(({ isSure, ...change }) => ({ verdict: isSure ? "breaking" : "unjudged", ...change }) as const),
    ...others.map(({ isSure: _, ...change }) => ({ verdict: "safe", ...change }) as const),
  ];
}

/** What could go wrong when a client of one document calls a server of the other. */
function findRisks(client: JsonObject, server: JsonObject, links: Links, rules: Pick<Rules, "isUpgrade" | "isStrict">) {
  const { isUpgrade } = rules;
  const marksGaps = server["x-marks-gaps"] === true;
  const [same, gone] = [sameness(links), isUpgrade ? "is gone" : "is new"];
  const risks: (Finding & { method: string })[] = [];
  let method = "";
  const risk = (path: string, message: string, isSure = true) => void risks.push({ method, path, message, isSure });
  const lost = (path: string, what: string) => risk(path, `is ${isUpgrade ? "no longer" : "now"} ${what}`);
  const gained = (path: string, what: string) => risk(path, `is ${isUpgrade ? "now" : "no longer"} ${what}`);

  function open(path: string, value: unknown): JsonObject {
    const found = dereference(objectOf(value), links);
    if (typeof found !== "string") return found;
    risk(path, found, false);
    return {};
  }

  function schemas(path: string, ofClient: unknown, ofServer: unknown, isInput = false): void {
    for (const each of compareSchemas(ofClient, ofServer, links, { ...rules, isInput, marksGaps })) {
      risk(path + each.path, each.message, each.isSure);
    }
  }

  function compareMethods(c: JsonObject, s: JsonObject): void {
    for (const key of PROMISES) if (c[key] === true && s[key] !== true) lost("", key.slice(2));
    // A method that was public has been reported already.
    if (s["x-guarded"] && !c["x-guarded"] && c["x-public"] !== true) gained("", "only for callers with credentials");
    for (const scope of textsOf(s["x-scopes"]).filter((each) => !textsOf(c["x-scopes"]).includes(each))) {
      gained(`scopes.${scope}`, "needed");
    }
    for (const key of Object.keys({ ...c, ...s })) {
      const isList = [c, s].every((each) => Array.isArray(each[key] ?? []));
      const isRead = (isList && LISTS.test(key)) || READ.test(key) || WORDING.test(key) || PROMISES.includes(key);
      if (!isRead && !same(own(c, key), own(s, key))) risk(key, "differs", false);
    }
    if (c["x-params"] || s["x-params"]) compareWhole(c, s);
    else compareParams(c, s);
    if (c.result && !s.result) risk("result", gone);
    else if (c.result) schemas("result", open("result", c.result).schema, open("result", s.result).schema);

    for (const [key, path, what] of [
      ["x-subscription", "event", "a subscription"],
      ["x-job", "job", "a job"],
    ] as const) {
      if (!c[key] !== !s[key]) (c[key] ? lost : gained)(path, what);
    }
    const [events, jobs] = [
      [c, s].map((each) => open("event", each["x-subscription"])),
      [c, s].map((each) => open("job", each["x-job"])),
    ];
    if (c["x-subscription"] && s["x-subscription"]) schemas("event", events[0]?.schema, events[1]?.schema);
    for (const key of c["x-job"] && s["x-job"] ? ["result", "progress"] : []) {
      const [ofClient, ofServer] = jobs.map((job) => job[key]);
      if (ofClient !== undefined && ofServer === undefined) risk(`job.${key}`, gone);
      else schemas(`job.${key}`, ofClient, ofServer);
    }
    compareErrors(c, s);
  }

  function compareParams(c: JsonObject, s: JsonObject): void {
    const [sent = [], taken = []] = [c, s].map(paramsOf);
    for (const form of ["by-name", "by-position"]) {
      if (takes(c, form) && !takes(s, form)) lost("params", `taken ${form.replace("-", " ")}`);
    }
    const matches = sent.map(({ name }, at) =>
      taken[at]?.name === name ? at : taken.findIndex((p) => p.name === name),
    );
    for (const [at, { name, schema }] of sent.entries()) {
      const [path, position = -1] = [`params.${textOf(name)}`, matches[at]];
      const [from, to] = isUpgrade ? [at, position] : [position, at];
      if (position < 0) risk(path, gone);
      else schemas(path, schema, taken[position]?.schema, true);
      if (position >= 0 && from !== to && takes(c, "by-position") && takes(s, "by-position")) {
        risk(path, `moved from position ${from + 1} to ${to + 1}`);
      }
    }
    for (const [at, { name, required }] of taken.entries()) {
      if (required === true && sent[matches.indexOf(at)]?.required !== true)
        gained(`params.${textOf(name)}`, "required");
    }
  }

  function compareWhole(c: JsonObject, s: JsonObject): void {
    const [sent, taken] = [wholeOf(c), wholeOf(s)];
    if (taken.required === true && sent.required !== true) gained("params", "required");
    schemas("params", sent.schema, taken.schema, true);
  }

  /** In positional order. */
  function paramsOf({ params, "x-positions": positions }: JsonObject): JsonObject[] {
    const at = ({ name }: JsonObject) => listOf(positions).indexOf(name);
    return listOf(params)
      .map((param) => open("params", param))
      .sort((a, b) => at(a) - at(b));
  }

  /** A content descriptor for the params value as a whole. */
  function wholeOf(of: JsonObject): JsonObject {
    if (of["x-params"]) return open("params", of["x-params"]);
    const params = paramsOf(of);
    const required = params.filter((param) => param.required === true).map(({ name }) => name);
    const properties = Object.fromEntries(params.map(({ name, schema = true }) => [name, schema]));
    const items = params.map(({ schema = true }) => schema);
    const minItems = params.findLastIndex((param) => param.required === true) + 1;
    const anyOf = [
      takes(of, "by-name") && { type: "object", properties, required, additionalProperties: false },
      takes(of, "by-position") && { type: "array", items, minItems, maxItems: items.length },
    ];
    return { required: required.length > 0, schema: { anyOf } };
  }

  function compareErrors(c: JsonObject, s: JsonObject): void {
    const byCode = ({ errors }: JsonObject) =>
      new Map(
        listOf(errors)
          .map((each) => open("errors", each))
          .flatMap((error) => ("code" in error ? [[`${error.code}`, error]] : [])),
      );
    const [known, offered] = [byCode(c), byCode(s)];
    for (const code of new Set([...known.keys(), ...offered.keys()])) {
      const [path, expected, given] = [`errors.${code}`, known.get(code), offered.get(code)];
      if (expected && given) {
        schemas(`${path}.data`, own(c["x-error-data"], code), own(s["x-error-data"], code));
        if (!same(expected.data, given.data)) risk(`${path}.data`, "differs", false);
        // Any call may meet an undeclared error, so declaring one, or ceasing to, is only ever listed as safe.
      } else if (!isUpgrade) risk(path, expected ? "is new" : "is gone");
    }
  }

  const [called = [], served = []] = [client, server].map(({ methods }) =>
    listOf(methods)
      .map((each) => open("methods", each))
      .filter(({ name }) => name !== undefined),
  );
  const byName = new Map(served.flatMap((each) => namesOf(each).map((name) => [name, each])));
  for (const c of called) {
    const compared = new Set<JsonObject>();
    for (method of namesOf(c)) {
      const s = byName.get(method);
      if (!s) risk("", gone);
      else if (!compared.has(s) && compared.add(s)) compareMethods(c, s);
    }
  }
  return [...new Map(risks.map((each) => [JSON.stringify(each), each])).values()];
}

const namesOf = (method: JsonObject) => [textOf(method.name), ...textsOf(method["x-aliases"])];

function takes({ paramStructure, "x-positions": positions }: JsonObject, form: string): boolean {
  return !!positions || paramStructure === form || !["by-name", "by-position"].includes(textOf(paramStructure));
}
