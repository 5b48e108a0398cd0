import type { RequestHeaders } from "../methods/caller.js";

export const JSON_TYPE = /^\s*application\/json(?:-rpc|request)?\s*(?:;|$)/i;

/** An HTTP request, whichever host it came to. */
export interface HttpRequest {
  readonly method: string;
  /** With or without a prefix that the host has taken off, such as a stage. */
  readonly path: string;
  readonly headers: RequestHeaders;
  /** The query string, or its values by name. */
  readonly query: string | object | null | undefined;
  /** Text is what something in front of the host has decoded as UTF-8. A stream is read only if it is wanted. */
  readonly body: string | Uint8Array | AsyncIterable<Uint8Array>;
  /** Whether something in front of the host may have undone the `Content-Encoding`, and left the header. */
  readonly mayBeInflated?: boolean;
  /** Whether a reply in bytes reaches the client as it is. */
  readonly takesBytes: boolean;
}

/** Set it here or in front of the server, on the gateway or in the framework: browsers refuse both at once. */
export interface CorsOptions {
  /** Such as `https://app.example.com`, or `*` for any. */
  readonly origins: readonly string[];
  /** Lets browsers send cookies. Not allowed with `*`. Default false. */
  readonly credentials?: boolean;
}

export interface HttpResponse<Body = string | Uint8Array> {
  readonly statusCode: number;
  readonly headers: Record<string, string>;
  readonly body: Body;
}

export type TextResponse = HttpResponse<string>;

/** The response that carries a JSON-RPC reply, or says that there is none. */
export function jsonResponse(body: string | undefined): TextResponse {
  return body === undefined
    ? { statusCode: 204, headers: {}, body: "" }
    : { statusCode: 200, headers: { "content-type": "application/json" }, body };
}
