import { isId, isJsonObject, isResponse, wireText } from "../../shared/protocol/messages.js";
import { UsageError } from "../command.js";
import { readJson } from "../input/file.js";
import { compact } from "../input/json-text.js";

/** Something to send, and what the server owes for it. */
export interface Message {
  readonly text: string;
  /** The id of each reply to come, as a value; null for a member whose id cannot be read. */
  readonly ids: readonly unknown[];
}

/** `params` and `id` are JSON text. Without an id it is a notification. */
export function singleMessage(method: string, params: string | undefined, id: string | undefined): Message {
  const parts = [
    '"jsonrpc":"2.0"',
    id && `"id":${id}`,
    `"method":${JSON.stringify(method)}`,
    params && `"params":${params}`,
  ];
  return { text: wireText(`{${parts.filter(Boolean).join(",")}}`), ids: id ? [JSON.parse(id)] : [] };
}

/** The requests in a file, as they are written there. */
export async function fileMessage(path: string): Promise<Message> {
  const { name, text, value } = await readJson(path);
  if (Array.isArray(value) ? value.length === 0 : !isJsonObject(value)) {
    throw new UsageError(`${name} must hold a JSON array of requests, or one request.`);
  }
  return { text: wireText(compact(text)), ids: idsOwed(value) };
}

/** Everything gets a reply, except a well-formed notification and an answer to the server's own call. */
export function idsOwed(message: unknown): unknown[] {
  const members = Array.isArray(message) && message.length > 0 ? message : [message];
  return members.flatMap((member) => {
    if (isResponse(member)) return [];
    if (!isJsonObject(member)) return [null];
    if ("id" in member) return [isId(member.id) ? member.id : null];
    const { jsonrpc, method, params = null } = member;
    return jsonrpc === "2.0" && typeof method === "string" && typeof params === "object" ? [] : [null];
  });
}
