import { RpcError } from "../protocol/errors.js";
import type { Delivery } from "../server/delivery.js";
import { dispatch } from "../server/dispatch.js";
import { refuse } from "../server/refuse.js";
import type { Service } from "../server/service.js";
import { readBody } from "./body.js";
import { type HttpRequest, jsonResponse, type TextResponse } from "./messages.js";
import { HttpRefusal } from "./refusals.js";

const NOT_A_POST = 'Send a POST with "Content-Type: application/json" and a JSON-RPC request.';

/** Answers what is not a POST of plain text: one whose body has to be decoded, a page, a preflight, or one to turn away. */
export async function serveOther(
  service: Service,
  request: HttpRequest,
  delivery: Delivery,
  hasCors: boolean,
): Promise<TextResponse> {
  const { method } = request;
  if (method === "OPTIONS" && hasCors) return jsonResponse(undefined);
  if (service.discovery && (method === "GET" || method === "HEAD")) {
    const page = await (await import("./pages.js")).findPage(service, request);
    if (page) return { ...page, statusCode: 200, body: method === "GET" ? page.body : "" };
  }
  const body =
    method === "POST"
      ? await readBody(request, service.limits)
      : new HttpRefusal(405, RpcError.invalidRequest(NOT_A_POST));
  if (typeof body === "string") return jsonResponse(await dispatch(service, body, delivery));

  const response = jsonResponse(await refuse(service, body.error, delivery));
  if (method !== "POST") response.headers.allow = hasCors ? "POST, OPTIONS" : "POST";
  return { ...response, statusCode: body.status };
}
