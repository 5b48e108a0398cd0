import type { Caller, Credentials } from "../methods/caller.js";
import { JWT_MARK, ON_VERIFIED, type WatchedHeaders } from "../methods/verified-token.js";
import { lazy } from "../protocol/eventual.js";
import { IssuerKeys, isTrustworthy } from "./issuer-keys.js";
import { STAND_IN, type StandInIssuer } from "./stand-in.js";

const API_KEY_PREFIX = "sbk_";

// The library loads Node's crypto and https, which a call without a token has no use for.
const loadVerify = /* @__PURE__ */ lazy(() => import("./verify.js"));

export interface JwtOptions {
  /** The issuer's URL, exactly as its tokens' `iss` has it. It must serve an OpenID configuration. */
  readonly issuer: string;
  /** A token must name one of these in `aud`, or if it has no `aud`, in `client_id`. */
  readonly audience: readonly string[];
}

/**
 * Verifies bearer tokens, as `accessControl({ authenticate: jwt(...) })`. A bad token is -32011, and one that cannot be
 * checked because the issuer is down is -32002. Other credentials, API keys among them, are left to access control.
 */
export function jwt({
  issuer,
  audience,
}: JwtOptions): (credentials: Pick<Credentials, "headers">) => Promise<Caller> | undefined {
  if (!isTrustworthy(issuer)) {
    throw new TypeError(
      `jwt() needs an issuer that is an https URL, or http on loopback, not ${JSON.stringify(issuer)}.`,
    );
  }
  if (!Array.isArray(audience) || audience.length === 0 || !audience.every((one) => one && typeof one === "string")) {
    throw new TypeError('jwt() needs an audience: a list of client ids or API identifiers, such as ["my-api"].');
  }
  const keys = new IssuerKeys(issuer);
  const standIn = (globalThis as { [STAND_IN]?: StandInIssuer })[STAND_IN];
  const findKey = async (kid: string) => standIn?.key(kid) ?? keys.find(kid);

  const authenticate = (credentials: { readonly headers: WatchedHeaders }) => {
    const { headers } = credentials;
    const sent = /^\s*bearer\s(.*)/is.exec(headers.authorization ?? "")?.[1]?.trim();
    const token = standIn ? standIn.tokenFor(sent, credentials, { issuer, audience }) : sent;
    if (token === undefined || token.startsWith(API_KEY_PREFIX)) return undefined;
    return Promise.resolve(loadVerify()).then(async ({ verify }) => {
      const caller = await verify(token, issuer, audience, findKey);
      headers[ON_VERIFIED]?.(caller);
      return caller;
    });
  };
  // MCP tells its clients where to log in.
  return Object.assign(authenticate, { issuer, [Symbol.toStringTag]: JWT_MARK });
}
