/** What JSON leaves out of an object, and writes as null anywhere else. */
// biome-ignore lint/suspicious/noConfusingVoidType: it is what a handler without a return value gives.
type Absent = void | symbol | ((...args: never) => unknown);

/** A value after its trip through JSON: a Date is a string, nothing is null, and what cannot be sent is `never`. */
export type Delivered<T> = unknown extends T
  ? T
  : T extends string | number | boolean | null
    ? T
    : T extends { toJSON(): infer Form }
      ? Delivered<Form>
      : T extends Absent
        ? null
        : T extends bigint | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>
          ? never
          : T extends readonly unknown[]
            ? DeliveredArray<T>
            : // Written in place, so that an editor shows the members and not the name of an alias.
              { -readonly [Key in keyof T as SentKey<Key, T[Key]>]: DeliveredMember<T[Key]> };

// A plain array is spelled as one because that defers the item's type, which a recursive type needs.
type DeliveredArray<T extends readonly unknown[]> = T[number][] extends T
  ? Delivered<T[number]>[]
  : { -readonly [Index in keyof T]: Delivered<T[Index]> };

// A member that is always undefined stays: by such members TypeScript lets one read `next` on a handler's
// `{ items, next }` or `{ items }`.
type SentKey<Key, Value> = Key extends symbol
  ? never
  : undefined extends Value
    ? Key
    : [Value] extends [Absent]
      ? never
      : Key;

type DeliveredMember<Value> = unknown extends Value ? Value : Value extends Absent ? undefined : Delivered<Value>;
