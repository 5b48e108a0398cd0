import { dynamodb, dynamoStore } from "switchboard-rpc/store";
import { foldName, foldPhone } from "./fold.js";
import type { Details, Person } from "./schemas.js";

/** The version of the stored format. Items outlive releases, so every earlier one must stay readable. */
const FORMAT = 1;
const REMOVED_TTL_SECONDS = 2 * 24 * 60 * 60;

export const table = process.env.PHONEBOOK_TABLE ?? "";

/** The id counter, photos and receipts share the people's table, so that one backup holds them all. */
export const store = dynamoStore({ table });

/** One person's hold on a picture that others may have too. */
export interface Photo {
  hash: string;
  holder: string;
}

/** A person as stored. Removal leaves one without details for two days, so that a late retry cannot undo it. */
export interface Entry {
  id: number;
  version: number;
  details?: Details;
  photo?: Photo;
  /** The photo that the last write displaced, in case its process died before erasing it. */
  oldPhoto?: Photo;
  /** The write that made this version, and until when (epoch milliseconds) it may be retried. */
  write: { token: string; until: number };
}

export type Item = Record<string, { S?: string; N?: string }>;

/** A strongly consistent read. Those that a batch's calls make together share one request. */
export async function readEntry(id: number, signal: AbortSignal): Promise<Entry | undefined> {
  const item = await dynamodb().get(table, keyOf(id), { signal });
  return item && decode(item);
}

/** Stores the entry only on top of the version before it. After `false`, a lost reply may hide that it did. */
export async function writeEntry(entry: Entry, signal: AbortSignal): Promise<boolean> {
  const condition =
    entry.version === 1
      ? { ConditionExpression: "attribute_not_exists(pk)" }
      : { ConditionExpression: "version = :last", ExpressionAttributeValues: { ":last": number(entry.version - 1) } };
  const input = { TableName: table, Item: encode(entry), ...condition };
  return (await dynamodb().write("PutItem", input, { signal, recover: async () => undefined })) !== undefined;
}

export function decode({ pk, format, entry }: Item): Entry {
  if (format?.N === String(FORMAT) && entry?.S) return JSON.parse(entry.S);
  throw new Error(`The item ${pk?.S} is in format ${format?.N}, and this release reads only format ${FORMAT}.`);
}

export function toPerson({ id, version, photo }: Pick<Entry, "id" | "version" | "photo">, details: Details): Person {
  return { id, version, ...details, photo: photo?.hash };
}

/** Like a printed phonebook, each name index comes in volumes. Each is a partition, with its own throughput. */
export const VOLUMES = ["", "c", "h", "m", "s", "\u0080"].map((start, index) => ({ start, key: `v${index}` }));

/** Where a folded name is in a name index. A sort key has room for 1,024 bytes, and folding can lengthen a name. */
export function locate(folded: string): { volume: string; prefix: string } {
  const volume = VOLUMES.reduce((found, next) => (folded >= next.start ? next : found));
  return { volume: volume.key, prefix: [...folded].slice(0, 200).join("") };
}

function encode(entry: Entry) {
  const { id, version, details } = entry;
  return {
    ...keyOf(id),
    format: number(FORMAT),
    version: number(version),
    entry: { S: JSON.stringify(entry) },
    ...(details && !details.deleted && indexKeys(id, details)),
    ...(!details && { ttl: number(Math.ceil(Date.now() / 1000) + REMOVED_TTL_SECONDS) }),
  };
}

/** An item without these is in no index, so deleted people cost a search nothing. */
function indexKeys(id: number, { firstName, lastName, phone = "" }: Details) {
  const first = locate(foldName(firstName));
  const last = locate(foldName(lastName));
  const phoneKey = foldPhone(phone);
  // The suffix puts namesakes in order, and keeps a key from being empty, which DynamoDB would refuse.
  const suffix = `\t${String(id).padStart(16, "0")}`;
  return {
    firstVolume: { S: first.volume },
    firstKey: { S: first.prefix + suffix },
    lastVolume: { S: last.volume },
    lastKey: { S: last.prefix + suffix },
    ...(phoneKey && { phoneKey: { S: phoneKey } }),
  };
}

/** The store's own partition keys all start with a slash. */
function keyOf(id: number) {
  return { pk: { S: `person/${id}` }, sk: { S: "person" } };
}

function number(value: number) {
  return { N: String(value) };
}
