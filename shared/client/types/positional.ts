/**
 * Named params as an array. The type system cannot see the order of keys, so this takes every array that is right
 * in some order. Past four params, where the orders grow too many, it checks the count and each value's type.
 */
export type Positional<Named> =
  Slots<keyof Named> extends { length: 0 | 1 | 2 | 3 | 4 }
    ? InSomeOrder<Named, keyof Named>
    : Counted<Named[keyof Named], Slots<RequiredKey<Named>>, Slots<Exclude<keyof Named, RequiredKey<Named>>>>;

type RequiredKey<Named> = { [Key in keyof Named]-?: undefined extends Named[Key] ? never : Key }[keyof Named];

type InSomeOrder<Named, Left, First = Left> =
  | ([Left & RequiredKey<Named>] extends [never] ? readonly [] : never)
  | (First extends keyof Named ? readonly [Named[First], ...InSomeOrder<Named, Exclude<Left, First>>] : never);

type Counted<Value, Needed, Optional> = [Needed, Optional] extends [
  infer Needed extends unknown[],
  infer Optional extends unknown[],
]
  ? readonly [...{ [Index in keyof Needed]: Value }, ...{ [Index in keyof Optional]?: Value }]
  : never;

/** A tuple with as many elements as the union has members. */
type Slots<Union, Done extends unknown[] = []> = [Union] extends [never]
  ? Done
  : Slots<Exclude<Union, OneOf<Union>>, [...Done, unknown]>;

/** Inference from an overloaded function takes one overload, and so picks one member of a union. */
type OneOf<Union> = (Union extends unknown ? (overload: () => Union) => void : never) extends (all: infer All) => void
  ? All extends () => infer Member
    ? Member
    : never
  : never;
