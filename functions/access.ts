import type { Caller } from "switchboard-rpc";
import { accessControl, apiKeys } from "switchboard-rpc/middleware";
import { settings } from "./settings.js";

const MODES = {
  none: () => undefined,
  keys: () => accessControl({ keys: apiKeys() }),
  // The gateway has already asked IAM whether the caller may invoke this API.
  iam: () => accessControl({ iam: { "*": ["read", "write"] } }),
  jwt: () => accessControl({ authenticate: ({ caller }) => (caller.kind === "jwt" ? plainScopes(caller) : undefined) }),
};

/** Undefined with `AUTH=none`, where every method is open to everyone. */
export const access = MODES[settings.auth]();

/** Cognito writes the scope `read` as `phonebook/read`. */
function plainScopes(caller: Caller): Caller {
  return { ...caller, scopes: caller.scopes.map((scope) => scope.replace(/^phonebook\//, "")) };
}
