import { blobStore, tieredBlobs } from "switchboard-rpc/store";
import { type Photo, store } from "./table.js";

const stored = blobStore(store.sub("photos"));
const cached = tieredBlobs(stored);

/** Stores each picture once, however many people have it. */
export async function keepPhoto(id: number, bytes: Uint8Array, signal: AbortSignal): Promise<Photo> {
  // A fresh holder each time, so that letting go of an old photo cannot erase the same picture set again.
  const holder = `${id}/${crypto.randomUUID()}`;
  // Past the cache, which would write behind: a person must never point to a photo that is not stored yet.
  return { hash: await stored.put(bytes, { holder, signal }), holder };
}

export function readPhoto({ hash }: Photo, signal: AbortSignal): Promise<Uint8Array | undefined> {
  return cached.get(hash, { signal });
}

/** Erases the picture unless someone else has it. Safe to repeat. */
export async function releasePhoto(photo: Photo | undefined, signal: AbortSignal): Promise<void> {
  if (photo) await cached.delete(photo.hash, { holder: photo.holder, signal });
}
