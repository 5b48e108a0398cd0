/** name_, name_2, name_3 and so on. */
const underscored = (name: string, attempt: number) => `${name}_${attempt > 1 ? attempt : ""}`;

/** Name2, Name3 and so on: for types, which thus never meet a renamed member. */
export const numbered = (name: string, attempt: number) => `${name}${attempt + 1}`;

/** Hands out the identifiers of one scope, each once. */
export class Scope {
  readonly #taken: Set<string>;
  readonly #vary: typeof underscored;

  constructor(reserved: Iterable<string>, vary = underscored) {
    this.#vary = vary;
    this.#taken = new Set(reserved);
  }

  /** The name if it is free; otherwise the first variation that is. */
  claim(name: string): string {
    let free = name;
    for (let attempt = 1; this.#taken.has(free); attempt++) free = this.#vary(name, attempt);
    this.#taken.add(free);
    return free;
  }

  /** An identifier for each item. A name that needs no change is never displaced by one that does. */
  claimAll<Item extends { name: string }>(items: readonly Item[], spell: (name: string) => string): Map<Item, string> {
    const isKept = ({ name }: Item) => spell(name) === name && !this.#taken.has(name);
    const inTurn = [...items.filter(isKept), ...items.filter((item) => !isKept(item))];
    return new Map(inTurn.map((item) => [item, this.claim(spell(item.name))]));
  }
}

/** A name that Python and TypeScript both take, keywords aside. */
export function identifier(name: string): string {
  // Python compares identifiers in this normal form, and renames those that start with two underscores.
  const word = name
    .normalize("NFKC")
    .replace(/[^\p{XID_Continue}]|[\p{Cf}\p{Po}]/gu, "_")
    .replace(/^__+/, "_");
  return /^[\p{XID_Start}_]/u.test(word) ? word : `_${word}`;
}

/** "phonebook.byId result" becomes "PhonebookByIdResult". */
export function typeName(name: string): string {
  const words = identifier(name).split("_");
  const joined = words.map((word) => word.replace(/^[a-z]/, (first) => first.toUpperCase())).join("");
  return /^\p{XID_Start}/u.test(joined) ? identifier(joined) : identifier(`Type${joined}`);
}
