import type { CorsOptions, HttpRequest, TextResponse } from "./messages.js";

/** The origin as browsers write it: lower case, no path. */
export function normalOrigin(origin: string): string {
  return origin.trim().toLowerCase().replace(/\/$/, "");
}

/** Adds the headers that let a browser read the response, or send the request that it asks about. */
export function withCors(response: TextResponse, request: HttpRequest, cors: CorsOptions): TextResponse {
  return { ...response, headers: { ...response.headers, ...corsHeaders(cors, request) } };
}

function corsHeaders({ origins, credentials }: CorsOptions, { method, headers }: HttpRequest): Record<string, string> {
  const allowed = origins.map(normalOrigin);
  const origin = allowed.includes("*") ? "*" : headers.origin;
  if (!origin || !allowed.includes(origin)) return { vary: "origin" };
  const asked = headers["access-control-request-headers"] ?? "";
  return {
    vary: "origin",
    "access-control-allow-origin": origin,
    ...(credentials && { "access-control-allow-credentials": "true" }),
    ...(method === "OPTIONS" && {
      "access-control-allow-methods": "GET, POST",
      "access-control-allow-headers": /^[\w, -]+$/.test(asked) ? asked : "content-type, authorization",
      "access-control-max-age": "7200",
    }),
  };
}
