import {
  QueryClient,
  useInfiniteQuery,
  useMutation,
  useQueries,
  useQuery,
  useSuspenseQuery,
} from "@tanstack/react-query";
import { createClient, webSocketTransport } from "switchboard-rpc/client";
import { createQueries } from "switchboard-rpc/query";
import { expectTypeOf } from "vitest";
import type { server } from "./subject.js";

const url = "http://127.0.0.1:3000";
const queries = createQueries(createClient<typeof server>({ url }));
const cache = new QueryClient();

export function Queries() {
  expectTypeOf(useQuery(queries.arith.pow.queryOptions({ base: 3 })).data).toEqualTypeOf<number | undefined>();
  expectTypeOf(useSuspenseQuery(queries.arith.pi.queryOptions()).data).toEqualTypeOf<number>();
  const selected = useQuery({ ...queries.pow.queryOptions([3]), select: (n) => n.toFixed(), staleTime: 1 });
  expectTypeOf(selected.data).toEqualTypeOf<string | undefined>();
  const { error } = useQuery(queries.people.save.queryOptions({ name: "" }, { timeoutMs: 1 }));
  if (error?.code === 409) expectTypeOf(error.data).toEqualTypeOf<{ version: number }>();
  const [several] = useQueries({ queries: [queries.people.save.queryOptions({ name: "" })] });
  expectTypeOf(several.error).toEqualTypeOf<typeof error>();
  // @ts-expect-error This method declares no such error.
  selected.error?.code === 409;
  // @ts-expect-error Params are needed.
  queries.arith.pow.queryOptions();
  // @ts-expect-error Wrong type.
  queries.arith.pow.queryOptions({ base: "3" });
  // @ts-expect-error A subscription is no query.
  queries.people.watch;
  // @ts-expect-error Nor is a namespace.
  queries.arith.queryOptions;
}

export function Pages() {
  const { list, from, find } = queries.people;
  const { data, error } = useInfiniteQuery(
    list.infiniteQueryOptions({ limit: 2 }, { getNextPageParam: (p) => p.next }),
  );
  expectTypeOf(data?.pages[0]?.names).toEqualTypeOf<string[] | undefined>();
  if (error?.code === -32005) expectTypeOf(error.data?.max).toEqualTypeOf<number | undefined>();
  useInfiniteQuery(from.infiniteQueryOptions({}, { cursor: "offset", initialPageParam: 0, getNextPageParam: () => 2 }));
  useInfiniteQuery(
    from.infiniteQueryOptions(
      {},
      { cursor: "offset", initialPageParam: 0, getNextPageParam: (_page, _all, offset) => offset + 2 },
    ),
  );
  // @ts-expect-error The first page needs an offset too.
  from.infiniteQueryOptions({}, { cursor: "offset", getNextPageParam: () => 2 });
  // @ts-expect-error It has no param named "cursor".
  from.infiniteQueryOptions({ offset: 0 }, { getNextPageParam: () => undefined });
  // @ts-expect-error The cursor is a string.
  list.infiniteQueryOptions({ limit: 2 }, { getNextPageParam: () => 2 });
  // @ts-expect-error The limit is missing.
  list.infiniteQueryOptions({}, { getNextPageParam: (page) => page.next });
  useInfiniteQuery(find.infiniteQueryOptions({ by: "tag", tag: "x" }, { getNextPageParam: (page) => page[0] }));
  find.infiniteQueryOptions({ by: "name", name: "Ada" }, { getNextPageParam: () => undefined });
  // @ts-expect-error Each member of a union keeps its own params.
  find.infiniteQueryOptions({ by: "tag" }, { getNextPageParam: () => undefined });
  // @ts-expect-error So does a loose object.
  find.infiniteQueryOptions({ by: "name" }, { getNextPageParam: () => undefined });
}

export function Mutations() {
  const save = useMutation({
    ...queries.people.save.mutationOptions(),
    onSuccess: (saved) => expectTypeOf(saved).toEqualTypeOf<{ name: string; at: string }>(),
  });
  save.mutate({ name: "Ada" });
  if (save.error?.code === 409) expectTypeOf(save.error.data.version).toEqualTypeOf<number>();
  useMutation(queries.arith.pi.mutationOptions()).mutate();
  // @ts-expect-error Params are needed.
  save.mutate();
}

for (const queryKey of [queries.key(), queries.people.key(), queries.people.list.key({ limit: 2 })]) {
  cache.invalidateQueries({ queryKey });
}
expectTypeOf(await cache.fetchQuery(queries.people.key.queryOptions())).toEqualTypeOf<string>();

const live = createQueries(createClient<typeof server>({ transport: webSocketTransport({ url }) }));
expectTypeOf(await cache.fetchQuery(live.arith.pi.queryOptions())).toEqualTypeOf<number>();
const generated = createQueries(createClient<{ "a.b": { params: { n: number }; result: string } }>({ url }));
expectTypeOf(await cache.fetchQuery(generated.a.b.queryOptions({ n: 1 }))).toEqualTypeOf<string>();
createQueries(createClient({ url })).any?.name?.infiniteQueryOptions({ a: 1 }, { getNextPageParam: () => 1 });
