import type { AddedBy, Middleware } from "./context.js";
import type { Guards, Method } from "./method.js";

/** Methods by name, nested to any depth. */
export interface Methods {
  readonly [name: string]: Method | Methods;
}

export const GUARDS: unique symbol = Symbol("guards");

export type Guarded<List = readonly Middleware[]> = { readonly [GUARDS]?: Guards<List> };

/** Gives a group of methods its own middleware, scopes or public access. A plain object does for a group without. */
export function namespace<Tree extends Methods, List extends readonly Middleware[] = Middleware[]>(
  guards: Guards<List>,
  methods: Tree,
): Tree & Guarded<List> {
  if (GUARDS in methods) throw new TypeError("These methods are a namespace already. Declare all its guards at once.");
  return { ...methods, [GUARDS]: guards };
}

type AddedAt<Tree> = typeof GUARDS extends keyof Tree
  ? Tree extends Guarded<infer List>
    ? AddedBy<List>
    : unknown
  : unknown;

/** The names of the methods that expect context values which no middleware around them adds. */
export type Unserved<Tree, Outer, Added = Outer & AddedAt<Tree>> = string extends keyof Tree
  ? never
  : {
      [Name in keyof Tree & string]: Tree[Name] extends Method<infer Types>
        ? Added extends Types["needs"]
          ? never
          : Name
        : `${Name}.${Unserved<Tree[Name], Added>}`;
    }[keyof Tree & string];
