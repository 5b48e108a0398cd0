import { validateHeaderName, validateHeaderValue } from "node:http";
import { isJsonObject } from "../../../shared/protocol/messages.js";
import type { Reply } from "../loopback.js";
import { flatten, group, HOP_BY_HOP } from "./request.js";

/** The HTTP reply for what a function returned. Throws, saying what is wrong, where API Gateway would answer 500. */
export function httpReply(payload: string, payloadVersion: string): Reply {
  const result: unknown = JSON.parse(payload);
  const isVersion2 = payloadVersion === "2.0";
  if (!isJsonObject(result) || result.statusCode === undefined) {
    if (!isVersion2) throw new Error("it has no statusCode");
    const body = Buffer.from(typeof result === "string" ? result : payload);
    return { status: 200, headers: { "content-type": "application/json" }, body };
  }
  const status = Number(result.statusCode);
  const body = result.body ?? "";
  if (!Number.isInteger(status) || status < 200 || status > 599) throw new Error("its statusCode is not 200 to 599");
  if (typeof body !== "string") throw new Error("its body is not a string");
  const lists = isVersion2 ? { "set-cookie": result.cookies } : result.multiValueHeaders;
  const pairs = [...headerPairs(result.headers), ...headerPairs(lists)];
  const headers = flatten(group(pairs), (values) => [...new Set(values)]);
  return {
    status,
    headers: { ...(body && { "content-type": "text/plain; charset=utf-8" }), ...headers },
    body: Buffer.from(body, result.isBase64Encoded === true ? "base64" : "utf8"),
  };
}

export function headerPairs(headers: unknown): [string, string][] {
  return Object.entries(isJsonObject(headers) ? headers : {})
    .filter(([name]) => !HOP_BY_HOP.test(name) && name.toLowerCase() !== "content-length")
    .flatMap(([name, values]) =>
      [values ?? []].flat().map((value): [string, string] => {
        validateHeaderName(name);
        validateHeaderValue(name, String(value));
        return [name.toLowerCase(), String(value)];
      }),
    );
}
