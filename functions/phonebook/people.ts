import { ErrorCode, RpcError } from "switchboard-rpc";
import { jsonKeyspace, sequence } from "switchboard-rpc/store";
import { type CommitOptions, commit, KEY_TTL_MS } from "./commit.js";
import { conflictError, notFoundError } from "./errors.js";
import { keepPhoto, readPhoto, releasePhoto } from "./photos.js";
import type { Details, Person, PersonInput } from "./schemas.js";
import { type Entry, readEntry, store, toPerson } from "./table.js";

const ids = sequence(store.keyspace("sequences"), "person");

export async function find(id: number, signal: AbortSignal): Promise<Person> {
  const entry = await readEntry(id, signal);
  mustExist(id, entry);
  return toPerson(entry, entry.details);
}

/** Replaces the person with this id, or adds one if there is no id. */
export async function save({ id, version, photo: _, ...details }: PersonInput, options: CommitOptions) {
  const receipt = id === undefined ? await add(details, options) : await replace(id, version, details, options);
  return toPerson(receipt, details);
}

export async function hide(id: number, options: CommitOptions): Promise<void> {
  const change = (current?: Entry) => {
    mustExist(id, current);
    return current.details.deleted ? current : { ...current, details: { ...current.details, deleted: true } };
  };
  await commit(id, change, options);
}

export async function erase(id: number, options: CommitOptions): Promise<void> {
  const change = (current?: Entry) => {
    mustExist(id, current);
    return { details: undefined, photo: undefined };
  };
  await commit(id, change, options);
}

export async function setPhoto(id: number, bytes: Uint8Array<ArrayBuffer>, options: CommitOptions): Promise<Person> {
  const { signal } = options;
  // Read first, to spare the upload if nobody has this id.
  const entry = await readEntry(id, signal);
  mustExist(id, entry);
  let { details } = entry;
  const photo = await keepPhoto(id, bytes, signal);
  const change = (current?: Entry) => {
    mustExist(id, current);
    details = current.details;
    return { details, photo };
  };
  try {
    return toPerson(await commit(id, change, options), details);
  } catch (error) {
    // After any other failure the person may have the photo, so it stays until `releaseOldPhotos` can tell.
    if (error instanceof RpcError && error.code === ErrorCode.ResourceNotFound) await releasePhoto(id, photo, signal);
    throw error;
  }
}

export async function getPhoto(id: number, signal: AbortSignal): Promise<Uint8Array> {
  for (let missing: string | undefined; ; ) {
    const entry = await readEntry(id, signal);
    mustExist(id, entry);
    if (!entry.photo) throw notFoundError(id, "This person has no photo.");
    if (entry.photo.holder === missing) throw new Error(`The photo of person ${id} is missing from the store.`);
    const bytes = await readPhoto(entry.photo, signal);
    if (bytes) return bytes;
    // It may have been replaced between the two reads.
    missing = entry.photo.holder;
  }
}

async function add(details: Details, options: CommitOptions) {
  const id = await assignId(options);
  const change = (current?: Entry) => {
    if (current) throw new Error(`The id ${id} is taken. Was the table's counter set back?`);
    return { details };
  };
  return commit(id, change, { ...options, isNew: true });
}

function replace(id: number, version: number | undefined, details: Details, options: CommitOptions) {
  const change = (current?: Entry) => {
    mustExist(id, current);
    if (version !== undefined && version !== current.version) {
      const reason = `Version ${version} is not the current one. Read the person again.`;
      throw conflictError({ reason, version: current.version });
    }
    return { details, photo: current.photo };
  };
  return commit(id, change, options);
}

/** Every attempt at a keyed call gets the same id, so together they can add only one person. */
async function assignId({ token, signal }: Pick<CommitOptions, "token" | "signal">): Promise<number> {
  const fresh = await ids.next({ signal });
  if (!token) return fresh;
  const assigned = jsonKeyspace<number>(store.sub("assigned").keyspace(token));
  const isFirst = await assigned.put("id", fresh, { ifAbsent: true, expiresAt: Date.now() + KEY_TTL_MS, signal });
  if (isFirst) return fresh;
  return (await assigned.get("id", { signal }))?.value ?? assignId({ token, signal });
}

function mustExist(id: number, entry: Entry | undefined): asserts entry is Entry & { details: Details } {
  if (!entry?.details) throw notFoundError(id);
}
