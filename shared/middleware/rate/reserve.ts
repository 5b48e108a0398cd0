import { ExpiringCache } from "../expiring-cache.js";
import { type Counter, REMEMBERED_CALLERS, windowEnd } from "./counter.js";

/** An instance holds at most this part of a limit unused, so eight of them strand no more than a tenth. */
const SHARE = 80;

/** What one instance has drawn for one caller in the present window. */
interface Purse {
  unused: number;
  spent: number;
  /** Settles when the draw under way, if it draws ahead, has ended. */
  refill?: Promise<unknown> | undefined;
}

/**
 * Draws ahead of need. The counter has counted all that a purse holds, so the limit is never passed. It draws no more
 * ahead than the caller has spent here already, so an instance that sees a caller once takes nothing extra.
 */
export function reserving(draw: Counter): Counter {
  const purses = new ExpiringCache<Purse>(REMEMBERED_CALLERS);

  return async (allowance, amount) => {
    const { caller, limit, windowMs } = allowance;
    const resetsAt = windowEnd(windowMs);
    const name = `${resetsAt} ${windowMs} ${limit} ${caller}`;
    const purse = purses.get(name) ?? { unused: 0, spent: 0 };
    purses.set(name, purse, resetsAt);

    // Only once, or a burst would queue up behind one small refill after another.
    if (purse.refill && purse.unused < amount) await purse.refill;
    const held = Math.min(amount, purse.unused);
    purse.unused -= held;
    // Less than a whole amount would pay for no message like this one, and only crowd out the last that fits.
    const ahead = purse.refill ? 0 : amount * Math.floor(Math.min(purse.spent, limit / SHARE) / amount);
    purse.spent += amount;
    if (held === amount) return { granted: amount, resetsAt };

    const drawing = draw(allowance, amount - held + ahead).then(
      (drawn) => {
        const granted = Math.min(amount, held + drawn.granted);
        purse.unused += held + drawn.granted - granted;
        return { granted, resetsAt: drawn.resetsAt };
      },
      (failure) => {
        purse.unused += held;
        purse.spent -= amount;
        throw failure;
      },
    );
    if (ahead > 0) {
      purse.refill = Promise.allSettled([drawing]).then(() => {
        purse.refill = undefined;
      });
    }
    return drawing;
  };
}
