import { RpcError } from "../protocol/errors.js";
import type { Eventual } from "../protocol/eventual.js";
import type { ParseLimits } from "../protocol/parse.js";
import { exceedsBytes } from "../protocol/utf8.js";
import { readBytes } from "./bytes.js";
import { type HttpRequest, JSON_TYPE } from "./messages.js";
import { HttpRefusal, tooLarge, undecodable } from "./refusals.js";

export const CHARSET = /;\s*charset\s*=\s*"?([^\s";]+)/i;

/** The text of a POST's body. It is a promise only when there are bytes to decode. */
export function readBody(request: HttpRequest, limits: ParseLimits): Eventual<string | HttpRefusal> {
  const { body, headers } = request;
  const type = headers["content-type"] ?? "";
  if (!JSON_TYPE.test(type)) {
    return new HttpRefusal(415, RpcError.invalidRequest('Send the header "Content-Type: application/json".'));
  }
  const coding = headers["content-encoding"]?.trim().toLowerCase() || "identity";
  const isCoded = coding !== "identity";
  if (isCoded && coding !== "gzip" && coding !== "x-gzip") {
    return new HttpRefusal(415, RpcError.invalidRequest("Send the body as it is, or with Content-Encoding: gzip."));
  }
  const isGzip = isCoded && !request.mayBeInflated;
  const charset = CHARSET.exec(type)?.[1];

  // UTF-16 without accents is valid UTF-8, so a gateway passes it on as text that is full of NULs.
  if (typeof body !== "string" || isGzip || (charset && body.includes("\0"))) {
    return readBytes(request, isGzip, charset, limits);
  }
  if (exceedsBytes(body, limits.requestBytes)) return tooLarge(limits);
  // The gateway has decoded this body already, and left this mark wherever it could not.
  if (body.includes("\uFFFD")) {
    return undecodable(
      "The body is not valid UTF-8: it holds U+FFFD. Send UTF-8, or send other bytes as application/json-rpc. " +
        "If the character is meant, write it as \\ufffd.",
    );
  }
  return body;
}
