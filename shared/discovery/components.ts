import type { ApiInfo } from "../methods/api.js";
import type { JsonObject } from "../protocol/messages.js";
import type { Schema } from "../protocol/schema.js";
import { GAP, type Side, toJsonSchema } from "./json-schema.js";
import type { JsonSchema, NamedSchemas } from "./open-rpc-types.js";
import { follow, rewriteRefs } from "./refs.js";

/** The keys that libraries make up for a recursive type that has no name. */
const MADE_UP_KEY = /^(__schema|type)?\d*$/;

/**
 * A document's named schemas. Each library conversion is a document of its own, whose names mean nothing outside it:
 * here equal types come to share one name, and different types never do.
 */
export class Components {
  readonly #schemas = new Map<string, JsonSchema>();
  readonly #nameByFingerprint = new Map<string, string>();
  readonly #convert: ApiInfo["toJsonSchema"];
  readonly #marksGaps: boolean;
  /** How many schemas could not be written, and stand as `{}`. */
  gaps = 0;

  constructor(convert: ApiInfo["toJsonSchema"], marksGaps = false) {
    this.#convert = convert;
    this.#marksGaps = marksGaps;
  }

  get schemas(): NamedSchemas {
    return Object.fromEntries(this.#schemas);
  }

  /** The JSON Schema to put in the document. A recursive type without a name is named after `place`. */
  add(schema: Schema, side: Side, place: string): JsonSchema {
    const gap = this.#marksGaps && side === "input" ? { $comment: GAP } : undefined;
    const root = toJsonSchema(schema, side, this.#convert, gap);
    if (!root) {
      this.gaps++;
      return gap ?? {};
    }
    const hoist = (ref: string): string | undefined => {
      const target = follow(root, ref);
      if (!target) return undefined;
      const print = fingerprint(root, ref);
      let name = this.#nameByFingerprint.get(print);
      if (name === undefined) {
        name = this.#freeName(givenName(target.key) ?? pascalCase(place), side);
        // The name is taken first, because the schema may refer to itself.
        this.#nameByFingerprint.set(print, name);
        this.#schemas.set(name, {}).set(name, rewriteRefs(target.schema, hoist));
      }
      return `#/components/schemas/${name}`;
    };
    const inline = rewriteRefs(root, hoist);
    return this.#nameByFingerprint.has(fingerprint(root, "#")) ? { $ref: hoist("#") } : inline;
  }

  #freeName(wanted: string, side: Side): string {
    // Code generators make identifiers of these.
    const base = wanted.replace(/\W+/g, "_").replace(/^(?![A-Za-z])/, "Type");
    let name = this.#schemas.has(base) ? base + pascalCase(side) : base;
    for (let count = 2; this.#schemas.has(name); count++) name = `${base}${count}`;
    return name;
  }
}

/** A text that is the same for two types only if they, and all the types that they reach, are the same. */
function fingerprint(root: JsonObject, start: string): string {
  const reached = [start];
  const numbered = (ref: string) => String(reached.includes(ref) ? reached.indexOf(ref) : reached.push(ref) - 1);
  const parts = [];
  for (const ref of reached) {
    const target = follow(root, ref);
    parts.push(target && [givenName(target.key), rewriteRefs(target.schema, numbered)]);
  }
  return JSON.stringify(parts);
}

function givenName(key: string): string | undefined {
  return MADE_UP_KEY.test(key) ? undefined : key;
}

export function pascalCase(text: string): string {
  return text.replace(/(?:^|[^A-Za-z\d]+)([A-Za-z\d]?)/g, (_, first: string) => first.toUpperCase());
}
