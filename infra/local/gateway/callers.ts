import type { IncomingMessage } from "node:http";
import { isJsonObject, tryJson } from "../../../shared/protocol/messages.js";
import { signer } from "../access.js";
import { digest } from "../digest.js";
import type { Api, JwtAuthorizer, Route } from "../template/apis.js";
import { IAM_CALLER_HEADER, splitTarget } from "./request.js";

/** A caller for the harness to stand in for: an IAM principal's ARN, or the claims of a JWT. */
export type StandInCaller = { readonly iam: string } | { readonly jwt: Readonly<Record<string, unknown>> };

export interface Identity {
  readonly iam?: { accessKey: string; accountId: string; callerId: string; userArn: string; userId: string };
  readonly jwt?: { claims: Record<string, string>; scopes: string[] | null };
}

export interface Refusal {
  readonly status: 401 | 403;
  /** For the developer. The caller gets only what AWS would say. */
  readonly reason: string;
}

const IAM_ARN = /^arn:[\w-]+:(?:iam|sts)::(\d{12}):[!-~]+$/;

export const isIamArn = (text: string) => IAM_ARN.test(text);

/** The headers that make a request come from this caller. Throws if no route has a JWT authorizer to take a token. */
export function callerHeaders(api: Api | undefined, caller: StandInCaller): Record<string, string> {
  if ("iam" in caller) {
    if (isIamArn(caller.iam)) return { [IAM_CALLER_HEADER]: caller.iam };
    throw new Error(`"${caller.iam}" is not an IAM ARN such as arn:aws:iam::123456789012:user/ada.`);
  }
  const authorizer = api?.routes.map((route) => route.authorizer).find((it) => it.type === "JWT");
  if (!authorizer) throw new Error("No route of the stack has a JWT authorizer.");
  const header = /^\$request\.header\.(.+)/.exec(authorizer.identitySource)?.[1] ?? "authorization";
  return { [header.toLowerCase()]: `Bearer ${unsignedToken(authorizer, caller.jwt)}` };
}

function unsignedToken({ issuer, audience }: JwtAuthorizer, claims: object): string {
  const now = Math.floor(Date.now() / 1000);
  const parts = [{ alg: "RS256" }, { iss: issuer, aud: audience[0], iat: now, exp: now + 3600, ...claims }, "local"];
  return parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
}

/** Does the work of the route's authorizer, short of checking signatures. `fallback` calls when nobody else does. */
export function authorize(
  api: Api,
  route: Route,
  request: IncomingMessage,
  fallback?: StandInCaller,
): Identity | Refusal {
  const { authorizer } = route;
  if (authorizer.type === "JWT") {
    const [, place, name = ""] = /^\$request\.(header|querystring)\.(.+)/.exec(authorizer.identitySource) ?? [];
    const query = new URLSearchParams(splitTarget(request).rawQuery);
    const sent = place === "header" ? request.headers[name.toLowerCase()]?.toString() : query.get(name);
    return checkToken(
      authorizer,
      sent ?? (fallback && "jwt" in fallback ? unsignedToken(authorizer, fallback.jwt) : ""),
    );
  }
  if (authorizer.type === "NONE") return {};
  const accessKey = signer(request)?.accessKeyId;
  const userArn =
    request.headers[IAM_CALLER_HEADER]?.toString() ??
    (accessKey && `arn:aws:iam::${api.account}:user/${accessKey}`) ??
    (fallback && "iam" in fallback ? fallback.iam : "");
  const accountId = IAM_ARN.exec(userArn)?.[1];
  if (!accountId) return { status: 403, reason: "it needs an IAM caller: sign the request, or use --as-iam" };
  const userId = `AIDA${digest(userArn, 17).toUpperCase()}`;
  return { iam: { accessKey: accessKey ?? "LOCAL", accountId, callerId: userId, userArn, userId } };
}

function checkToken(authorizer: JwtAuthorizer, token: string): Identity | Refusal {
  const [, payload = "", signature] = token.replace(/^bearer\s+/i, "").split(".");
  const claims = tryJson(Buffer.from(payload, "base64url").toString());
  if (!signature || !isJsonObject(claims)) return { status: 401, reason: "it needs a JWT: send one, or use --as-jwt" };
  const now = Date.now() / 1000;
  const audiences = [claims.aud ?? claims.client_id].flat();
  const faults = [
    claims.iss !== authorizer.issuer && `the token's issuer is not ${authorizer.issuer}`,
    !authorizer.audience.some((it) => audiences.includes(it)) && `the token's audience is not ${authorizer.audience}`,
    !(Number(claims.exp) > now) && "the token has expired",
    Number(claims.nbf) > now && "the token is not valid yet",
  ];
  const reason = faults.find((fault) => fault !== false);
  if (reason) return { status: 401, reason };
  const scopes = [claims.scope ?? claims.scp ?? []].flat().flatMap((scope) => String(scope).split(" "));
  const isScoped = authorizer.scopes.length > 0;
  if (isScoped && !authorizer.scopes.some((scope) => scopes.includes(scope))) {
    return { status: 403, reason: `the token has none of the scopes ${authorizer.scopes.join(", ")}` };
  }
  const texts = Object.entries(claims).map(([name, value]) => [name, claimText(value)]);
  return { jwt: { claims: Object.fromEntries(texts), scopes: isScoped ? scopes : null } };
}

/** An HTTP API hands every claim over as a string, and prints lists and maps as Go does. */
function claimText(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(claimText).join(" ")}]`;
  if (!isJsonObject(value)) return String(value);
  return `map${claimText(Object.entries(value).map(([name, member]) => `${name}:${claimText(member)}`))}`;
}
