import { RpcError } from "switchboard-rpc";
import { store } from "./table.js";

const SIGNATURE_BYTES = 32;

/** Signs a position together with the search that it belongs to. */
export async function writeCursor(search: string, position: object, signal: AbortSignal): Promise<string> {
  const body = Buffer.from(JSON.stringify(position));
  const signature = await crypto.subtle.sign("HMAC", await signingKey(signal), message(search, body));
  return Buffer.concat([new Uint8Array(signature), body]).toString("base64url");
}

/** Gives the position back. Rejects with -32602 unless `writeCursor` made this very text for this search. */
export async function readCursor<Position>(search: string, cursor: string, signal: AbortSignal): Promise<Position> {
  const bytes = Buffer.from(cursor, "base64url");
  const signature = bytes.subarray(0, SIGNATURE_BYTES);
  const body = bytes.subarray(SIGNATURE_BYTES);
  const isOurs =
    bytes.toString("base64url") === cursor &&
    (await crypto.subtle.verify("HMAC", await signingKey(signal), signature, message(search, body)));
  if (isOurs) return JSON.parse(body.toString());
  const issue = { path: "cursor", message: "Invalid cursor: expected one from a search for the same name and phone" };
  throw RpcError.invalidParams({ issues: [issue] });
}

function message(search: string, body: Uint8Array) {
  return Buffer.concat([Buffer.from(JSON.stringify(search)), body]);
}

let key: CryptoKey | undefined;

/** The first instance to need a secret makes one, and keeps it in the table for the others. */
async function signingKey(signal: AbortSignal): Promise<CryptoKey> {
  const secrets = store.keyspace("secrets");
  while (!key) {
    const secret = (await secrets.get("cursor", { signal }))?.value;
    if (secret) {
      const algorithm = { name: "HMAC", hash: "SHA-256" };
      key = await crypto.subtle.importKey("raw", Buffer.from(secret), algorithm, false, ["sign", "verify"]);
    } else {
      await secrets.put("cursor", crypto.getRandomValues(new Uint8Array(32)), { ifAbsent: true, signal });
    }
  }
  return key;
}
