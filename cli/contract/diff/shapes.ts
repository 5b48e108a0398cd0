import { GAP } from "../../../shared/discovery/json-schema.js";
import { isJsonObject, type JsonObject } from "../../../shared/protocol/messages.js";
import { type Links, targetOf } from "../links.js";
import { listOf, objectOf, own, textsOf } from "../loose.js";
import { canonical, WORDING } from "./same.js";

/** One alternative of a schema: the values of one JSON type that pass all of its parts and riders. */
export interface Shape {
  readonly kind: string;
  /** The JSON of its only value, if it has only one. */
  readonly literal?: string | undefined;
  /** Schemas of which only the bounds, items and fields count here. */
  readonly parts: readonly JsonObject[];
  readonly riders: readonly Rider[];
}

/** A condition that is not looked into. Only an equal one is known to imply it. */
export interface Rider {
  readonly keyword: string;
  readonly schema: JsonObject;
  /** It stands for a whole schema, of which the shape shows nothing. */
  readonly isBlind?: boolean;
}

/** Shapes are compared pair by pair, which costs little for literals and much for the rest. */
const MAX_WEIGHT = 20_000;
const OPEN_WEIGHT = 40;
const TYPE = /^(null|boolean|integer|number|string|array|object)$/;
const NUMERIC = /^(multipleOf|(m|exclusiveM)(in|ax)imum|m(in|ax)(Length|Items|Properties))$/;
const UNDERSTOOD = /^(\$ref|type|nullable|const|(x-)?default|(i|additionalI)tems|additionalProperties|propertyNames)$/;
const LIST = /^(enum|required|prefixItems|(all|any|one)Of)$/;
/** These change the meaning of the keywords beside them, or depend on them. */
const ENTANGLED = /^(patternProperties|unevaluated\w+|if|then|else|m(in|ax)Contains|\$(dynamic|recursive)Ref)$/;
const APPLIES_TO = new Map(Object.entries({ pattern: /string/, format: /string|number/, uniqueItems: /array/ }));

export const ANY: readonly Shape[] = [
  ...[null, true, false].map(literalShape),
  ...["number", "string", "array", "object"].map((kind) => ({ kind, parts: [], riders: [] })),
];

/** Gives a function that spreads the values which pass all of some schemas into shapes. It may throw a RangeError. */
export function shapeReader(links: Links): (schemas: readonly unknown[]) => readonly Shape[] {
  const known = new Map<JsonObject, readonly Shape[]>();
  const all = (schemas: readonly unknown[]) => schemas.map(one).reduce(both, ANY);

  function one(schema: unknown): readonly Shape[] {
    if (schema === undefined || typeof schema === "boolean") return schema === false ? [] : ANY;
    if (!isJsonObject(schema)) return blind("schema", { allOf: [schema] });
    // This is what a schema finds that refers to itself with no array or object between.
    if (!known.has(schema)) known.set(schema, blind("$ref", schema)).set(schema, read(schema));
    return known.get(schema) ?? ANY;
  }

  function read(schema: JsonObject): readonly Shape[] {
    const target = targetOf(schema, links);
    const obstacle = "$ref" in schema && !target ? "$ref" : Object.keys(schema).find((key) => isOpaque(key, schema));
    if (obstacle) return blind(obstacle, schema);
    const types = schema.type === undefined ? undefined : [schema.type, schema.nullable === true && "null"].flat();
    const riders = Object.entries(schema)
      .filter(
        ([key, value]) =>
          key === "oneOf" ||
          (key === "$comment" && value === GAP) ||
          ![WORDING, NUMERIC, UNDERSTOOD, LIST, /^properties$/].some((is) => is.test(key)),
      )
      .map(([keyword, value]) => ({ keyword, schema: { [keyword]: value } }));
    const typed = ANY.flatMap((shape) => {
      const isNamed = types?.includes(shape.kind) ?? true;
      if (!isNamed && !(shape.kind === "number" && types?.includes("integer"))) return [];
      const applying = riders.filter(({ keyword }) => APPLIES_TO.get(keyword)?.test(shape.kind) ?? true);
      return { ...shape, parts: isNamed ? [schema] : [schema, { multipleOf: 1 }], riders: applying };
    });
    const choices = [schema.anyOf, schema.oneOf].filter(Array.isArray).map((options) => options.flatMap(one));
    const literals = [schema.enum, "const" in schema && [schema.const]].filter(Array.isArray);
    const included = all([target, ...listOf(schema.allOf)]);
    return [included, ...choices, ...literals.map((values) => values.map(literalShape))].reduce(both, typed);
  }

  return all;
}

function isOpaque(key: string, schema: JsonObject): boolean {
  const value = schema[key];
  if (key === "type") return ![value].flat().every((type) => typeof type === "string" && TYPE.test(type));
  if (key === "nullable") return value !== false && schema.type === undefined;
  if (NUMERIC.test(key)) return typeof value !== "number";
  return key === "properties" ? !isJsonObject(value) : LIST.test(key) ? !Array.isArray(value) : ENTANGLED.test(key);
}

function blind(keyword: string, schema: JsonObject): Shape[] {
  return ANY.map((shape) => ({ ...shape, riders: [{ keyword, schema, isBlind: true }] }));
}

function literalShape(value: unknown): Shape {
  const kind = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  const length = typeof value === "string" ? [...value].length : undefined;
  const number = { minimum: value, maximum: value, multipleOf: Number.isInteger(value) ? value : undefined };
  const facts = kind === "number" ? number : { minLength: length, maxLength: length };
  return { kind, literal: canonical(value), parts: [facts], riders: [] };
}

function both(these: readonly Shape[], those: readonly Shape[]): readonly Shape[] {
  if (these === ANY || those === ANY) return these === ANY ? those : these;
  const shapes: Shape[] = [];
  let weight = 0;
  for (const a of these) {
    for (const b of those.filter((each) => mayMeet(a, each))) {
      const [parts, riders] = [[...new Set([...a.parts, ...b.parts])], [...new Set([...a.riders, ...b.riders])]];
      const literal = a.literal ?? b.literal;
      shapes.push({ kind: a.kind, literal, parts, riders });
      weight += literal ? 1 : OPEN_WEIGHT;
      if (weight > MAX_WEIGHT) throw new RangeError("Too many alternatives");
    }
  }
  return shapes;
}

export function mayMeet(a: Shape, b: Shape): boolean {
  return a.kind === b.kind && (a.literal === undefined || b.literal === undefined || a.literal === b.literal);
}

/** What each of the shape's parts says under a keyword. */
export function stated({ parts }: Shape, keyword: string): unknown[] {
  return parts.map((part) => part[keyword]).filter((value) => value !== undefined);
}

export const requiredIn = (shape: Shape): string[] => stated(shape, "required").flatMap(textsOf);

export const fieldsIn = (shape: Shape): string[] =>
  stated(shape, "properties").flatMap((properties) => Object.keys(objectOf(properties)));

/** The schemas that name a field. */
export const declared = (shape: Shape, name: string): unknown[] =>
  shape.parts.map((part) => own(part.properties, name)).filter((schema) => schema !== undefined);
