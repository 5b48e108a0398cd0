/** The draft-07 keywords that discovery and the explorer read. `{}` is "any". */
export interface JsonSchema {
  readonly $ref?: string;
  readonly $comment?: string;
  readonly type?: string | readonly string[];
  readonly description?: string;
  readonly default?: unknown;
  readonly examples?: readonly unknown[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly format?: string;
  readonly pattern?: string;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly exclusiveMinimum?: number;
  readonly exclusiveMaximum?: number;
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly items?: JsonSchema | JsonSchema[];
  readonly additionalItems?: JsonSchema | boolean;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema | boolean;
  readonly allOf?: readonly JsonSchema[];
  readonly anyOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
}

/** Named schemas, which others refer to as `#/components/schemas/Name`. */
export type NamedSchemas = Readonly<Record<string, JsonSchema>>;

export interface ContentDescriptor {
  readonly name: string;
  readonly description?: string;
  readonly required?: boolean;
  readonly schema: JsonSchema;
}

export interface ExamplePairing {
  readonly name: string;
  readonly params: readonly { readonly name: string; readonly value: unknown }[];
  readonly result?: { readonly name: string; readonly value: unknown };
  /** The params value whole, where the method takes it so. */
  readonly "x-params"?: unknown;
}

export interface MethodObject {
  readonly name: string;
  readonly description?: string;
  readonly paramStructure: "either" | "by-name" | "by-position";
  readonly params: readonly ContentDescriptor[];
  readonly result: ContentDescriptor;
  readonly errors?: readonly { readonly code: number; readonly message: string }[];
  readonly examples?: readonly ExamplePairing[];
  /** The params value whole. Where this is present, `params` only approximates it. */
  readonly "x-params"?: ContentDescriptor;
  /** The params' names in positional order, where `params` lists them in another. */
  readonly "x-positions"?: readonly string[];
  /** The schemas of the errors' `data`, by code. */
  readonly "x-error-data"?: Readonly<Record<string, JsonSchema>>;
  /** The event of a subscription. */
  readonly "x-subscription"?: ContentDescriptor;
  /** On a job, whose own `result` is its handle: the schemas of what `rpc.job` gives. */
  readonly "x-job"?: { readonly result: JsonSchema; readonly progress?: JsonSchema };
  readonly "x-aliases"?: readonly string[];
  readonly "x-scopes"?: readonly string[];
  readonly "x-public"?: boolean;
  /** Access control turns away callers without credentials. */
  readonly "x-guarded"?: boolean;
  readonly "x-read-only"?: boolean;
  readonly "x-idempotent"?: boolean;
  readonly "x-cancellable"?: boolean;
}

export interface OpenRpcDocument {
  readonly openrpc: string;
  readonly info: { readonly title: string; readonly version: string; readonly description?: string };
  readonly methods: readonly MethodObject[];
  readonly components: { readonly schemas: NamedSchemas };
}
