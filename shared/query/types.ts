import type { Below, Builtin, Failure, Head, OptionsOf, ParamsOf, ResultOf } from "../client/types/client.js";
import type { AnyMethod, CallName, Lookup } from "../client/types/contract.js";

type Key = readonly unknown[];

/** TanStack Query brings the signal. One key for all calls would give each the result of the first. */
type Options<Method> = Omit<OptionsOf<Method>, "signal" | "idempotencyKey">;

/** TanStack Query infers the type of its `error` from any option that is given one, and in `useQueries` only from `throwOnError`. Neither is ever set. */
interface Failing<Method> {
  retryDelay?: (failureCount: number, error: Failure<Method>) => number;
  throwOnError?: (error: Failure<Method>) => boolean;
}

interface QueryOptions<Method> extends Failing<Method> {
  queryKey: Key;
  queryFn: (context: { signal: AbortSignal }) => Promise<ResultOf<Method>>;
}

type NextPage<Method, Cursor> = (
  lastPage: ResultOf<Method>,
  allPages: ResultOf<Method>[],
  lastPageParam: Cursor,
  allPageParams: Cursor[],
) => Cursor | null | undefined;

interface InfiniteQueryOptions<Method, Cursor> extends Failing<Method> {
  queryKey: Key;
  queryFn: (context: { signal: AbortSignal; pageParam: Cursor }) => Promise<ResultOf<Method>>;
  initialPageParam: Cursor;
  getNextPageParam: NextPage<Method, Cursor>;
}

// biome-ignore lint/suspicious/noConfusingVoidType: it is what lets `mutate()` go without an argument.
type Variables<Params> = undefined extends Params ? Params | void : Params;

interface MutationOptions<Method> extends Failing<Method> {
  mutationKey: Key;
  mutationFn: (params: Variables<ParamsOf<Method>>) => Promise<ResultOf<Method>>;
}

type Named<Method> = AnyMethod extends Method
  ? Record<string, unknown>
  : Exclude<ParamsOf<Method>, readonly unknown[] | undefined>;

/** `Omit` would merge the members of a union, and forget the named fields of a loose object. */
type Without<Params, Name> = { [Key in keyof Params as Key extends Name ? never : Key]: Params[Key] };

type Paging<Method, Name, Cursor> = Options<Method> & {
  /** Gives the cursor of the page after this one, or nothing if it is the last. */
  readonly getNextPageParam: NextPage<Method, Cursor>;
} & ("cursor" extends Name ? { readonly cursor?: Name } : { readonly cursor: Name }) &
  (undefined extends Cursor ? { readonly initialPageParam?: Cursor } : { readonly initialPageParam: Cursor });

interface MethodQueries<Method, Params = ParamsOf<Method>, ByName = Named<Method>> {
  /** With params, the key of that query. As a filter it also finds the queries that have further params. */
  key(params?: Partial<Params>): Key;
  queryOptions(
    ...args: undefined extends Params
      ? [params?: Params, options?: Options<Method>]
      : [params: Params, options?: Options<Method>]
  ): QueryOptions<Method>;
  /** `cursor` names the param that says where a page starts. Default "cursor". */
  infiniteQueryOptions<Name extends keyof ByName = "cursor" & keyof ByName>(
    params: NoInfer<Without<ByName, Name>>,
    options: { readonly cursor?: Name } & NoInfer<Paging<Method, Name, ByName[Name]>>,
  ): InfiniteQueryOptions<Method, ByName[Name]>;
  mutationOptions(options?: Options<Method>): MutationOptions<Method>;
}

interface Branch {
  /** As a filter, it finds the queries and mutations of every method below. */
  key(): Key;
}

type Tree<Api, Names, Prefix extends string = ""> = Branch & {
  readonly [Word in Exclude<Head<Names>, Builtin> & string]: (Word extends Names
    ? MethodQueries<Lookup<Api, `${Prefix}${Word}`>>
    : unknown) &
    Tree<Api, Below<Names, Word>, `${Prefix}${Word}.`>;
};

type Untyped = MethodQueries<AnyMethod> & { readonly [word: string]: Untyped };

/** What `createQueries` gives for a client of `Api`. */
export type Queries<Api> = string extends CallName<Api> ? Untyped : Tree<Api, CallName<Api>>;
