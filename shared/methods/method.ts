import type { InputOf, OutputOf, Schema } from "../protocol/schema.js";
import type { AddedBy, Context, Middleware, Policy } from "./context.js";
import type { ParamsOutput, ParamsSpec } from "./params.js";
import type { Topic } from "./topic.js";

/** An error that a method may answer with. It appears in discovery and in the client's types. */
export interface DeclaredError {
  readonly code: number;
  readonly message: string;
  readonly data?: Schema;
}

export interface Example {
  readonly name?: string;
  readonly params?: object;
  readonly result?: unknown;
}

/** What both methods and namespaces may declare. `public` and `scopes` take effect under access control. */
export interface Guards<List> {
  readonly middleware?: List;
  /** Anyone may call, with or without credentials. Default false. */
  readonly public?: boolean;
  /** The caller needs all of these, and those of the namespaces around. */
  readonly scopes?: readonly string[];
}

export interface Declaration<Params, Errors, List> extends Guards<List> {
  readonly description?: string;
  /** A schema for each param, in positional order, or one schema for the whole params value. */
  readonly params?: Params;
  readonly errors?: Errors;
  readonly examples?: readonly Example[];
  /** What a call draws from the caller's rate limit. Default 1. */
  readonly cost?: number;
}

/** What makes a method a job. Its own handler only starts the work. */
export interface JobDefinition {
  readonly result?: Schema | undefined;
  readonly progress?: Schema | undefined;
  /** The `rpc.` methods of a server with jobs, given all of its own. */
  builtIn(methods: readonly { definition: Definition; policy: Policy }[]): Record<string, Method>;
}

interface CallDeclaration<Params, Errors, List> extends Declaration<Params, Errors, List> {
  /** A repeat with the same key gets the first result. Needs the idempotency middleware. Default false. */
  readonly idempotent?: boolean;
  /** Says that it changes nothing, in discovery and to MCP's clients. Nothing enforces it. Default false. */
  readonly readOnly?: boolean;
  /** `rpc.cancel` can abort a call on a two-way transport. Default false. */
  readonly cancellable?: boolean;
}

/** A method as the dispatcher sees it. */
export interface Definition extends CallDeclaration<ParamsSpec, readonly DeclaredError[], readonly Middleware[]> {
  readonly result?: Schema | undefined;
  /** Present on a subscription. */
  readonly topic?: Topic;
  readonly job?: JobDefinition;
  handler(params: unknown, context: Context): unknown;
}

/** What the type system knows of a method. */
export interface Signature {
  readonly params: unknown;
  readonly result: unknown;
  /** The union of the declared errors. */
  readonly errors: unknown;
  /** The type of a subscription's events; `never` for other methods. */
  readonly event: unknown;
  /** The context values that middleware further out has to add. */
  readonly needs: unknown;
}

export interface Method<Types extends Signature = Signature> {
  readonly "~method": true;
  /** Only a type: there is no such member at run time. */
  readonly "~types"?: Types;
  /** @internal */
  readonly definition: Definition;
  /** @internal The guards of its namespaces, outermost first. */
  readonly around: readonly Guards<readonly Middleware[]>[];
}

type Handler<Params, Values, Returns> = (params: ParamsOutput<Params>, context: Context & Values) => Returns;

// A handler's value is inferred as const, or `true` and "ok" would widen before they meet the result's schema.
// That makes its arrays readonly, which the schema's type then has to allow.
type Frozen<T> = T extends readonly (infer Item)[]
  ? Item[] extends T
    ? readonly Frozen<Item>[]
    : { readonly [K in keyof T]: Frozen<T[K]> }
  : T extends Record<string, unknown>
    ? { readonly [K in keyof T]: Frozen<T[K]> }
    : T;
export type Answer<Result> = Result extends Schema ? Frozen<InputOf<Result>> : unknown;

/** `method`, for handlers that expect `Needs` in their context. */
export type MethodBuilder<Needs> = <
  Params extends ParamsSpec = undefined,
  Result extends Schema | undefined = undefined,
  const Errors extends readonly DeclaredError[] = [],
  List extends readonly Middleware[] = Middleware[],
  const Returns extends Answer<Result> = Answer<Result>,
  Idempotent extends boolean = false,
>(
  definition: CallDeclaration<Params, Errors, List> & {
    /** The handler's value is validated, and the validated value is what is sent. */
    readonly result?: Result;
    readonly idempotent?: Idempotent;
    readonly handler: Handler<NoInfer<Params>, Needs & AddedBy<NoInfer<List>>, Returns | PromiseLike<Returns>>;
  },
) => Method<{
  // Without NoInfer, a method written inside `methods` would take these from there, and accept anything.
  params: NoInfer<Params>;
  result: Result extends Schema ? OutputOf<Result> : Awaited<Returns>;
  errors: NoInfer<Errors>[number];
  event: never;
  needs: Needs;
  idempotent: NoInfer<Idempotent>;
}>;

export function toMethod(definition: Definition): Method<never> {
  return { "~method": true, definition, around: [] };
}

/** @internal */
export function isMethod(node: object): node is Method {
  return "~method" in node;
}

/** Defines a method. The handler's params and result are typed by the schemas. */
export const method = /* @__PURE__ */ Object.assign((definition: Definition) => toMethod(definition), {
  with() {
    return toMethod;
  },
}) as MethodBuilder<unknown> & {
  /** A `method` whose handlers get `Values` in their context. The server must have middleware that adds them. */
  with<Values extends object>(): MethodBuilder<Values>;
};
