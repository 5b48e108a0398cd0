import { gunzipSync } from "node:zlib";
import type { Exchange } from "../../infra/local/reporter.js";
import { isJsonObject, tryJson } from "../../shared/protocol/messages.js";
import { oneLine, printable } from "../terminal/output.js";

type Member = Record<string, unknown>;

const MAX_CALL_LINES = 20;
const MAX_INFLATED_BYTES = 8 * 1024 * 1024;

/** What `dev` prints for a request: a line for each JSON-RPC call in it, or one line if it is something else. */
export function callLines({ label, status, durationMs, request, replies }: Exchange): string[] {
  const head = `${clip(label)}${status ? ` ${status}` : ""} ${Math.round(durationMs)} ms`;
  const calls = members(request).filter((member) => typeof member.method === "string");
  const answers = replies.flatMap(members).filter((member) => "result" in member || "error" in member);
  const refusal = answers.find(({ id, error }) => id === null && error);
  if (calls.length === 0) return [refusal ? `${head}  ${verdict(refusal)}` : head];

  const byId = new Map<unknown, Member[]>();
  for (const answer of answers.toReversed()) if (!byId.get(answer.id)?.push(answer)) byId.set(answer.id, [answer]);
  const lines = calls.slice(0, MAX_CALL_LINES).map((call) => {
    const outcome = "id" in call ? verdict(byId.get(call.id)?.pop() ?? refusal) : "(notification)";
    return `${clip(call.method)} ${outcome}`;
  });
  if (calls.length === 1) return [`${head}  ${lines[0]}`];
  if (calls.length > lines.length) lines.push(`and ${calls.length - lines.length} more`);
  const failed = answers.filter(({ error }) => error).length;
  return [
    `${head}  batch of ${calls.length}${failed ? `, ${failed} failed` : ""}`,
    ...lines.map((line) => `  ${line}`),
  ];
}

function verdict(answer: Member | undefined): string {
  if (!answer) return "(no reply)";
  const { error } = answer;
  if (!error) return "ok";
  return `error ${isJsonObject(error) ? `${clip(error.code)} ${clip(error.message)}` : clip(error)}`;
}

function clip(value: unknown): string {
  const text = typeof value === "object" ? "?" : String(value);
  return printable(oneLine(text.length > 100 ? `${text.slice(0, 100)}...` : text));
}

function members(body: Buffer | undefined): Member[] {
  if (!body) return [];
  try {
    const bytes = body[0] === 0x1f ? gunzipSync(body, { maxOutputLength: MAX_INFLATED_BYTES }) : body;
    const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
    return [tryJson(new TextDecoder(encoding).decode(bytes))].flat().filter(isJsonObject);
  } catch {
    return [];
  }
}
