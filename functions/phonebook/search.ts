import { dynamodb } from "switchboard-rpc/store";
import { readCursor, writeCursor } from "./cursor.js";
import { foldName, foldPhone } from "./fold.js";
import type { Person } from "./schemas.js";
import { decode, type Item, locate, table, toPerson, VOLUMES } from "./table.js";

const INDEXES = {
  byFirstName: { partitionKey: "firstVolume", sortKey: "firstKey" },
  byLastName: { partitionKey: "lastVolume", sortKey: "lastKey" },
  byPhone: { partitionKey: "phoneKey", sortKey: "lastKey" },
};

/** A stretch of an index. A search reads a few, one after another, and each match is given by exactly one. */
interface Range {
  index: keyof typeof INDEXES;
  partition: string;
  prefix?: string;
  gives(person: Person): boolean;
}

interface Position {
  range: number;
  /** The key attributes of the last item that was dealt with. */
  after?: [name: string, value: string][];
}

interface Search {
  name?: string;
  phone?: string;
  limit: number;
  cursor?: string;
}

export async function search({ name = "", phone = "", limit, cursor }: Search, signal: AbortSignal) {
  const terms = { name: foldName(name), phone: phone.trim() ? foldPhone(phone) : undefined };
  const identity = JSON.stringify(terms);
  const from = cursor === undefined ? { range: 0 } : await readCursor<Position>(identity, cursor, signal);
  const { people, next } = await readPage(plan(terms), from, limit, signal);
  return { people, cursor: next && (await writeCursor(identity, next, signal)) };
}

function plan({ name, phone }: { name: string; phone: string | undefined }): Range[] {
  const first = (person: Person) => foldName(person.firstName).startsWith(name);
  const last = (person: Person) => foldName(person.lastName).startsWith(name);

  if (phone === "") return [];
  if (phone) return [{ index: "byPhone", partition: phone, gives: (person) => first(person) || last(person) }];
  if (!name) return VOLUMES.map(({ key }) => ({ index: "byLastName", partition: key, gives: () => true }));

  // When both names match, a hash of the id picks the range. Were it always the first, the second could have to skip
  // any number of people in a row. This way each skips about half of them.
  const goesByFirst = ({ id }: Person) => Math.imul(id, 0x9e3779b1) < 0;
  const { volume: partition, prefix } = locate(name);
  return [
    { index: "byFirstName", partition, prefix, gives: (one) => first(one) && (!last(one) || goesByFirst(one)) },
    { index: "byLastName", partition, prefix, gives: (one) => last(one) && (!first(one) || !goesByFirst(one)) },
  ];
}

/** Looks for one match more than fits, so that the last page comes without a cursor. */
async function readPage(ranges: Range[], from: Position, limit: number, signal: AbortSignal) {
  const people: Person[] = [];
  let position = from;
  let skipped = 0;

  for (let range = ranges[from.range]; range; range = ranges[position.range]) {
    // Many may share a phone and few of them the name. The page then ends short, and its cost stays bounded.
    if (skipped > 2 * limit + 50) return { people, next: position };

    const wanted = limit + 1 - people.length;
    const { Items = [], LastEvaluatedKey } = await query(range, position, wanted + skipped, signal);
    for (const item of Items) {
      const entry = decode(item);
      const person = entry.details && toPerson(entry, entry.details);
      if (!person || !range.gives(person)) skipped++;
      else if (people.length < limit) people.push(person);
      else return { people, next: position };
      position = { range: position.range, after: keyIn(range, item) };
    }
    if (!LastEvaluatedKey) position = { range: position.range + 1 };
  }
  return { people };
}

function query({ index, partition, prefix }: Range, { after }: Position, count: number, signal: AbortSignal) {
  const { partitionKey, sortKey } = INDEXES[index];
  const input = {
    TableName: table,
    IndexName: index,
    KeyConditionExpression: `${partitionKey} = :partition${prefix ? ` AND begins_with(${sortKey}, :prefix)` : ""}`,
    ExpressionAttributeValues: { ":partition": { S: partition }, ...(prefix && { ":prefix": { S: prefix } }) },
    ExclusiveStartKey: after && Object.fromEntries(after.map(([name, S]) => [name, { S }])),
    Limit: count,
  };
  return dynamodb().query(input, { signal });
}

function keyIn({ index }: Range, item: Item): Position["after"] {
  return ["pk", "sk", ...Object.values(INDEXES[index])].map((name) => [name, item[name]?.S ?? ""]);
}
