import { isObject } from "./messages.js";

/** A value that is a promise only if it has to be, so that synchronous calls pay for none. */
export type Eventual<T> = T | PromiseLike<T>;

export function isPending<T>(value: Eventual<T>): value is PromiseLike<T> {
  return isObject(value) && typeof (value as PromiseLike<T>).then === "function";
}

export function after<T, U>(value: Eventual<T>, next: (value: T) => Eventual<U>): Eventual<U> {
  return isPending(value) ? Promise.resolve(value).then(next) : next(value);
}

/**
 * Loads something when it is first asked for, and from then on gives it at once. A repeated `import()` would go
 * through Node's loader each time. A failure, as for want of file descriptors, is not kept.
 */
export function lazy<T>(load: () => Promise<T>): () => Eventual<T> {
  let value: Eventual<T> | undefined;
  return () => {
    value ??= load().then(
      (loaded) => (value = loaded),
      (error) => {
        value = undefined;
        throw error;
      },
    );
    return value;
  };
}
