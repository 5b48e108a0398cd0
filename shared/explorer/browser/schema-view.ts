import type { JsonSchema, NamedSchemas } from "../../discovery/open-rpc-types.js";
import { alternatives, resolve } from "../../discovery/resolve.js";
import { h, prose } from "./dom.js";

export interface Field {
  readonly name?: string;
  readonly required?: boolean | undefined;
  readonly schema: JsonSchema;
}

const MAX_OPEN_FIELDS = 12;

/** A list of values with their types. Nested fields are built when opened, which is what ends a recursive type. */
export function fieldList(fields: readonly Field[], named: NamedSchemas, isOutermost = true): HTMLElement {
  const rows = fields.map(({ name, required, schema: given }) => {
    const schema = lookPastNull(resolve(given, named), named);
    const line = h(
      "div",
      { class: "signature" },
      name !== undefined && h("code", { class: "name" }, name),
      h("code", { class: "type" }, typeText(given)),
      h("span", { class: "fact" }, facts(schema, required).join(" · ")),
    );
    const inner = innerFields(given, named, []);
    return h("li", {}, line, prose(schema.description), inner.length > 0 && folded(inner, named, isOutermost));
  });
  return h("ul", { class: "fields" }, rows);
}

/** A nullable type keeps its description and bounds in the alternative that is not null. */
function lookPastNull(schema: JsonSchema, named: NamedSchemas): JsonSchema {
  const [only, ...others] = (schema.anyOf ?? []).filter(({ type }) => type !== "null");
  return only && others.length === 0 ? { ...resolve(only, named), ...schema } : schema;
}

function folded(fields: readonly Field[], named: NamedSchemas, startsOpen: boolean): HTMLElement {
  const noun = fields[0]?.name === undefined ? "variant" : "field";
  const details = h("details", {}, h("summary", {}, `${fields.length} ${noun}${fields.length === 1 ? "" : "s"}`));
  const fill = () => details.children.length === 1 && details.append(fieldList(fields, named, false));
  details.addEventListener("toggle", fill);
  details.open = startsOpen && fields.length <= MAX_OPEN_FIELDS;
  if (details.open) fill();
  return details;
}

/** The type, much as TypeScript would write it. */
function typeText(schema: JsonSchema): string {
  const { $ref, allOf, type, items, properties, additionalProperties: values } = schema;
  if ($ref) return $ref.slice($ref.lastIndexOf("/") + 1);
  if (schema.const !== undefined) return JSON.stringify(schema.const);
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (allOf) return allOf.map(typeText).join(" & ");
  const options = alternatives(schema);
  if (options[0] !== schema) return [...new Set(options.map(typeText))].join(" | ");
  if (Array.isArray(items)) return `[${items.map(typeText).join(", ")}]`;
  if (type === "array") return `${typeText(items ?? {}).replace(/^.* [|&] .*$/s, "($&)")}[]`;
  if (!properties && typeof values === "object") return `Record<string, ${typeText(values)}>`;
  return String(type ?? "any");
}

/** The fields of an object, of an array's or a record's objects, or the variants of a union that has some. */
function innerFields(given: JsonSchema, named: NamedSchemas, within: readonly string[]): Field[] {
  const schema = resolve(given, named);
  const { name, properties, required = [], items, additionalProperties: values, allOf } = schema;
  if (name && within.includes(name)) return [];
  const inner = (each: JsonSchema) => innerFields(each, named, name ? [...within, name] : within);
  if (properties) {
    return Object.entries(properties).map(([key, each]) => ({
      name: key,
      required: required.includes(key),
      schema: each,
    }));
  }
  if (allOf) return allOf.flatMap(inner);
  if (Array.isArray(items)) return items.map((each, index) => ({ name: `[${index}]`, schema: each }));
  if (items) return inner(items);
  if (typeof values === "object") return inner(values);
  const variants = (schema.anyOf ?? schema.oneOf ?? []).filter(({ type }) => type !== "null");
  const fields = variants.flatMap(inner);
  return variants.length > 1 && fields.length > 0 ? variants.map((variant) => ({ schema: variant })) : fields;
}

function facts(schema: JsonSchema, required: boolean | undefined): string[] {
  const all = [
    required === false && "optional",
    schema.default !== undefined && `default ${JSON.stringify(schema.default)}`,
    range(schema.minimum, schema.maximum, ""),
    schema.exclusiveMinimum !== undefined && `> ${schema.exclusiveMinimum}`,
    schema.exclusiveMaximum !== undefined && `< ${schema.exclusiveMaximum}`,
    range(schema.minLength, schema.maxLength, " characters"),
    range(schema.minItems, schema.maxItems, " items"),
    schema.format ?? (schema.pattern !== undefined && `matches /${schema.pattern}/`),
  ];
  return all.filter((fact) => typeof fact === "string");
}

function range(min: number | undefined, max: number | undefined, unit: string): string | undefined {
  // zod bounds every integer by the safe range, which tells a reader nothing.
  const [low, high] = [min, max].map((n) => (Math.abs(n ?? 0) === Number.MAX_SAFE_INTEGER ? undefined : n));
  const units = (high ?? low) === 1 ? unit.slice(0, -1) : unit;
  if (low === undefined) return high === undefined ? undefined : `≤ ${high}${units}`;
  if (high === undefined) return `≥ ${low}${units}`;
  return low === high ? `exactly ${low}${units}` : `${low} to ${high}${units}`;
}
