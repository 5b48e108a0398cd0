import { jsonKeyspace } from "switchboard-rpc/store";
import { releaseOldPhotos } from "./photos.js";
import { type Entry, readEntry, store, writeEntry } from "./table.js";

/** How long a keyed call may be repeated. */
export const KEY_TTL_MS = 24 * 60 * 60 * 1000;
/** Any other write is retried only by its own invocation, and Lambda allows none to run longer. */
const INVOCATION_MS = 15 * 60 * 1000;

/** What a write came to. It holds nothing personal, as it may outlive the person. */
export type Receipt = Pick<Entry, "id" | "version" | "photo">;

/** Gives what to store in place of `current`, or `current` itself to store nothing. It may run several times. */
type Change = (current: Entry | undefined) => Pick<Entry, "details" | "photo">;

export interface CommitOptions {
  signal: AbortSignal;
  /** Called once the change is known to be stored, even if erasing an old photo then fails the call. */
  onStored(id: number): void;
  /** The same for every attempt at one keyed call, in whichever process. */
  token?: string;
  /** The id is fresh, so the first try need not read. */
  isNew?: boolean;
}

/**
 * Applies a change to a person exactly once, on top of the latest version.
 *
 * When a reply is lost or a process dies, the retry has to find out whether the write took effect. So each write
 * leaves its token on the item, and whoever overwrites a token first files a receipt for it. A write has then taken
 * effect if and only if its token is on the item or, looked at afterwards, among the receipts.
 */
export function commit(id: number, change: Change, options: CommitOptions): Promise<Receipt> {
  const { signal, onStored, token, isNew } = options;
  const write = { token: token ?? crypto.randomUUID(), until: Date.now() + (token ? KEY_TTL_MS : INVOCATION_MS) };

  async function finish(receipt: Receipt, latest: Entry): Promise<Receipt> {
    onStored(id);
    await releaseOldPhotos(latest, signal);
    return receipt;
  }

  return inTurn(id, async () => {
    for (let tries = 0; ; tries++) {
      const current = isNew && tries === 0 ? undefined : await readEntry(id, signal);
      const earlier = current && (token || tries > 0) && (await findReceipt(current, write.token, signal));
      if (earlier) return finish(earlier, current);

      // The last writer may have failed before it did this.
      if (current) await releaseOldPhotos(current, signal);
      const changed = change(current);
      if (changed === current) return finish(current, current);
      if (current) await fileReceipt(current, signal);

      const { details, photo } = changed;
      const oldPhoto = details && photo !== current?.photo ? current?.photo : undefined;
      const next = { id, version: (current?.version ?? 0) + 1, details, photo, oldPhoto, write };
      if (await writeEntry(next, signal)) return finish(next, next);
      // Instances that collided would otherwise collide again.
      await new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(10 * tries, 100)));
    }
  });
}

function receipts(id: number) {
  return jsonKeyspace<Receipt>(store.sub("receipts").keyspace(String(id)));
}

async function findReceipt(current: Entry, token: string, signal: AbortSignal): Promise<Receipt | undefined> {
  if (current.write.token === token && current.write.until > Date.now()) return current;
  return (await receipts(current.id).get(token, { signal }))?.value;
}

async function fileReceipt({ id, version, photo, write }: Entry, signal: AbortSignal): Promise<void> {
  if (write.until <= Date.now()) return;
  await receipts(id).put(write.token, { id, version, photo }, { expiresAt: write.until, signal });
}

const lastInLine = new Map<number, Promise<unknown>>();

/** A batch's changes to one person take turns. If they raced, n of them would need up to n² writes. */
function inTurn<Result>(id: number, work: () => Promise<Result>): Promise<Result> {
  const turn = lastInLine.get(id)?.then(work, work) ?? work();
  lastInLine.set(id, turn);
  return turn.finally(() => lastInLine.get(id) === turn && lastInLine.delete(id));
}
