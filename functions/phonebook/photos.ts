import { blobStore, jsonKeyspace, tieredBlobs } from "switchboard-rpc/store";
import { type Entry, type Photo, store } from "./table.js";

/** Far longer than an invocation, so a photo that a person does not have by then will never be theirs. */
const ABANDONED_AFTER_MS = 60 * 60 * 1000;

const stored = blobStore(store.sub("photos"));
const cached = tieredBlobs(stored);

/** A person's photos by holder, noted before each upload, so that one whose call then fails can still be found. */
function uploads(id: number) {
  return jsonKeyspace<{ hash: string; startedAt: number }>(store.sub("uploads").keyspace(String(id)));
}

/** Stores each picture once, however many people have it. */
export async function keepPhoto(id: number, bytes: Uint8Array<ArrayBuffer>, signal: AbortSignal): Promise<Photo> {
  const hash = Buffer.from(await crypto.subtle.digest("SHA-256", bytes)).toString("hex");
  // A fresh holder each time, so that letting go of an old photo cannot erase the same picture set again.
  const holder = `${id}/${crypto.randomUUID()}`;
  await uploads(id).put(holder, { hash, startedAt: Date.now() }, { signal });
  // Past the cache, which would write behind: a person must never point to a photo that is not stored yet.
  await stored.put(bytes, { holder, signal });
  return { hash, holder };
}

export function readPhoto({ hash }: Photo, signal: AbortSignal): Promise<Uint8Array | undefined> {
  return cached.get(hash, { signal });
}

/** Erases the picture unless someone else has it. Safe to repeat. */
export async function releasePhoto(id: number, { hash, holder }: Photo, signal: AbortSignal): Promise<void> {
  await cached.delete(hash, { holder, signal });
  await uploads(id).delete(holder, { signal });
}

/** If the entry's write displaced a photo or removed the person, lets go of each photo that can no longer be theirs. */
export async function releaseOldPhotos({ id, details, photo, oldPhoto }: Entry, signal: AbortSignal): Promise<void> {
  if (details && !oldPhoto) return;
  let from: string | undefined;
  do {
    const page = await uploads(id).list({ from, signal });
    for (const { key: holder, value } of page.entries) {
      const isAbandoned = holder !== photo?.holder && value.startedAt + ABANDONED_AFTER_MS < Date.now();
      if (!details || holder === oldPhoto?.holder || isAbandoned) {
        await releasePhoto(id, { hash: value.hash, holder }, signal);
      }
    }
    from = page.next;
  } while (from);
}
