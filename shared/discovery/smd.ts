import { pascalCase } from "./components.js";
import type { ContentDescriptor, JsonSchema, MethodObject, NamedSchemas, OpenRpcDocument } from "./open-rpc-types.js";
import { alternatives, resolve } from "./resolve.js";

// zenrpc's tools decode SMD into fixed Go structs: `type` is one string, `items` holds nothing but strings,
// and an object inside another is a reference into the `definitions` of its param.

/** Service Mapping Description 2.0 for the methods of an OpenRPC document. */
export function toSmd({ info, methods, components }: OpenRpcDocument, target: string): object {
  return {
    SMDVersion: "2.0",
    transport: "POST",
    envelope: "JSON-RPC-2.0",
    contentType: "application/json",
    target,
    description: info.description ?? info.title,
    services: Object.fromEntries(methods.map((method) => [method.name, toService(method, components.schemas)])),
  };
}

function toService(method: MethodObject, named: NamedSchemas): object {
  const isPositional = method.paramStructure === "by-position";
  const { items, additionalItems } = resolve(method["x-params"]?.schema ?? {}, named);
  const isList = isPositional && !Array.isArray(items);
  const rest = isList ? (items ?? {}) : additionalItems;
  const parameters = (isList ? [] : method.params).map((param) => ({
    // In SMD, params without names must be sent by position.
    name: isPositional ? undefined : param.name,
    optional: !param.required,
    ...toValue(param, named),
  }));
  return {
    description: method.description ?? "",
    parameters,
    additionalParameters: typeof rest === "object" ? toValue({ name: "item", schema: rest }, named) : undefined,
    returns: toValue(method.result, named),
    errors: Object.fromEntries((method.errors ?? []).map(({ code, message }) => [code, message])),
  };
}

function toValue({ name, schema }: ContentDescriptor, named: NamedSchemas): object {
  const definitions = new Map<string, object>();

  function define(object: Narrowed, place: string): string {
    let key = object.name ?? pascalCase(place);
    if (!object.name) while (definitions.has(key) || Object.hasOwn(named, key)) key += "_";
    // The key is taken first, because the type may refer to itself.
    if (!definitions.has(key)) definitions.set(key, {}).set(key, { type: "object", properties: properties(object) });
    return `#/definitions/${key}`;
  }

  function properties({ properties }: Narrowed): object | undefined {
    const described = Object.entries(properties ?? {}).map(([key, each]) => {
      const field = narrow(each, named);
      return [key, { ...outline(field, key), $ref: field.properties && define(field, key) }];
    });
    return properties && Object.fromEntries(described);
  }

  function outline({ type, description, items }: Narrowed, place: string): object {
    if (type !== "array") return { type, description };
    const item = narrow(Array.isArray(items) ? {} : (items ?? {}), named);
    return {
      type,
      description,
      items: item.properties ? { $ref: define(item, `${place} item`) } : { type: item.type },
    };
  }

  const value = narrow(schema, named);
  const described = { ...outline(value, name), default: value.default, properties: properties(value) };
  return { ...described, definitions: definitions.size > 0 ? Object.fromEntries(definitions) : undefined };
}

type Narrowed = ReturnType<typeof resolve> & { readonly type?: string };

/** The one type that a schema has, null aside. A union of different types has none, which is "any". */
function narrow(schema: JsonSchema, named: NamedSchemas): Narrowed {
  const whole = resolve(schema, named);
  const options = alternatives(whole)
    .map((option) => resolve(option, named))
    .filter(({ type }) => type !== "null");
  const [type, ...others] = new Set(options.map((option) => option.type));
  const only = options.length === 1 ? options[0] : undefined;
  return {
    ...only,
    name: only?.name ?? whole.name,
    type: typeof type === "string" && others.length === 0 ? type : undefined,
    description: whole.description ?? only?.description,
    default: whole.default,
  };
}
