import type { JsonSchema, NamedSchemas } from "./open-rpc-types.js";

/** A schema with its reference, or its lone `allOf`, opened up. `name` is that of the type that it referred to. */
export function resolve(schema: JsonSchema, named: NamedSchemas): JsonSchema & { readonly name?: string } {
  const seen = new Set<string>();
  let opened = schema;
  for (;;) {
    const { $ref, allOf, ...beside } = opened;
    const name = $ref?.slice($ref.lastIndexOf("/") + 1);
    if (name !== undefined && !seen.has(name)) {
      seen.add(name);
      opened = { ...named[name], ...beside };
    } else if (allOf?.length === 1) opened = { ...allOf[0], ...beside };
    else return { ...opened, name: [...seen][0] };
  }
}

/** The alternatives of a union, or else the schema itself. */
export function alternatives(schema: JsonSchema): readonly JsonSchema[] {
  const { anyOf, oneOf, type } = schema;
  return anyOf ?? oneOf ?? (typeof type === "object" ? type.map((each) => ({ ...schema, type: each })) : [schema]);
}
