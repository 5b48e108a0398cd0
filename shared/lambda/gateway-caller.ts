import { anonymous, type Caller, type RequestHeaders } from "../methods/caller.js";
import { isJsonObject, type JsonObject } from "../protocol/messages.js";

/** Whoever the front door has verified, or else an anonymous caller known by source IP. */
export function gatewayCaller(event: unknown, headers: RequestHeaders): Caller {
  const context = child(event, "requestContext");
  const authorizer = child(context, "authorizer");
  const identity = child(context, "identity");

  const iam = child(authorizer, "iam");
  const arn = iam.userArn ?? identity.userArn;
  if (isName(arn)) {
    // All the users of a Cognito identity pool come with their role's one ARN.
    const person = child(iam, "cognitoIdentity").identityId ?? identity.cognitoIdentityId;
    if (isName(person)) return { kind: "iam", id: person, scopes: [], claims: { arn } };
    return { kind: "iam", id: arn, scopes: [] };
  }

  const token = isJsonObject(authorizer.jwt) ? authorizer.jwt : authorizer;
  const claims = child(token, "claims");
  const subject = claims.sub ?? claims.client_id;
  if (isName(subject)) {
    // Cognito authorizers on REST APIs give `exp` as a date, which is of no use here: the gateway has checked it.
    const expiresAt = Number(claims.exp) * 1000;
    const scopes = scopeList(token.scopes ?? claims.scope ?? claims.scp);
    return { kind: "jwt", id: subject, scopes, claims, ...(expiresAt > 0 && { expiresAt }) };
  }

  // A load balancer appends the address that it saw. Entries before it are the caller's own claim.
  const sourceIp = context.elb
    ? headers["x-forwarded-for"]?.split(",").at(-1)?.trim()
    : (child(context, "http").sourceIp ?? identity.sourceIp);
  return anonymous(isName(sourceIp) ? sourceIp : "");
}

function isName(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}

function child(parent: unknown, name: string): JsonObject {
  const value = isJsonObject(parent) ? parent[name] : undefined;
  return isJsonObject(value) ? value : {};
}

/** HTTP API turns an array claim into the text "[a b]". */
function scopeList(scopes: unknown): string[] {
  if (Array.isArray(scopes)) return scopes.map(String);
  return typeof scopes === "string" ? (scopes.replace(/^\[(.*)\]$/, "$1").match(/\S+/g) ?? []) : [];
}
