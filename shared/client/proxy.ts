import type { Caller, CallOptions } from "./caller.js";

/**
 * Gives `target` a callable member for every name that it lacks: `proxy.a.b(params)` calls "a.b".
 * What `await`, loggers and string conversion look for is left alone, so that they call nothing on the server.
 */
export function withMethods<Target extends object>(target: Target, call: Caller, prefix = ""): Target {
  return new Proxy(target, {
    get(_target, key) {
      const isOwn = typeof key === "symbol" || key === "then" || key === "toJSON" || key in (prefix ? {} : target);
      if (isOwn) return Reflect.get(target, key);
      const method = (params?: unknown, options?: CallOptions) => call(prefix + key, params, options);
      return withMethods(method, call, `${prefix}${key}.`);
    },
  });
}
