import { connectionOf } from "../methods/connection.js";
import { type Definition, type Method, toMethod } from "../methods/method.js";
import type { Methods } from "../methods/namespace.js";
import type { ParamsSpec } from "../methods/params.js";
import { RpcError } from "../protocol/errors.js";
import { type Id, isId } from "../protocol/messages.js";
import { checkedBy } from "../protocol/schema.js";
import type { Service } from "./service.js";

const MAX_CANCELLED_IDS = 1000;

/** These act on the caller's own connection alone, so they need no scope and must work past a rate limit. */
function free(handler: Definition["handler"], params?: ParamsSpec): Method {
  return toMethod({ public: true, cost: 0, params, handler });
}

/** The `rpc.` methods. Without a `service` to describe, there are only those of two-way transports. */
export function builtInMethods(service: (() => Service) | false): Methods {
  return {
    ...(service && { discover: describing("openRpc", service), serverInfo: describing("serverInfo", service) }),
    ping: free(() => true),
    unsubscribe: free(
      async ({ subscription }: { subscription: string }, context) => {
        if (await connectionOf(context).unsubscribe(subscription)) return true;
        throw RpcError.resourceNotFound("This connection has no such subscription.");
      },
      { subscription: checkedBy("Expected a subscription id", (value) => typeof value === "string") },
    ),
    cancel: free(
      (ids: Id[], context) => connectionOf(context).cancel(ids),
      checkedBy(
        `Expected an array of up to ${MAX_CANCELLED_IDS} ids`,
        (value) => Array.isArray(value) && value.length <= MAX_CANCELLED_IDS && value.every(isId),
      ),
    ),
  };
}

function describing(document: "openRpc" | "serverInfo", service: () => Service): Method {
  return toMethod({
    public: true,
    async handler() {
      return (await import("../discovery/documents.js"))[document](service());
    },
  });
}
