import { ExitCode } from "../command.js";
import { compact } from "../input/json-text.js";
import type { Message } from "../request/message.js";
import { print, warn } from "../terminal/output.js";
import { type Answer, errorLine, errorReport } from "./answer.js";
import type { Endpoint } from "./endpoint.js";
import { TransportError } from "./failure.js";

/** The JSON text of a single call's result; undefined for a notification. A JSON-RPC error is thrown. */
export function resultOf(endpoint: Endpoint, message: Message, answer: Answer): string | undefined {
  const [reply] = answer.replies;
  if (reply?.error) throw new Error(errorReport(reply.error));
  if (unanswered(message, answer).length > 0) {
    throw new TransportError(endpoint, "answered with another id than the call's.", answer.text);
  }
  return message.ids.length > 0 ? reply?.result : undefined;
}

/** Prints a batch's answer whole, names each failure on stderr, and gives the exit code. */
export async function reportBatch(
  endpoint: Endpoint,
  message: Message,
  answer: Answer,
  layout: (json: string) => string,
): Promise<number> {
  if (answer.text) await print(layout(answer.text));
  const failures = answer.replies.flatMap(({ id, error }) => (error ? [{ id, error }] : []));
  for (const { id, error } of failures) warn(`id ${compact(id)}: ${errorLine(error)}`);
  // An error with a null id speaks for whatever the server could not tell apart.
  const missing = failures.some(({ id }) => id === "null") ? [] : unanswered(message, answer);
  if (missing.length > 0) {
    throw new TransportError(
      endpoint,
      `left out ${missing.length} of the replies. Their ids:`,
      JSON.stringify(missing),
    );
  }
  return failures.length > 0 ? ExitCode.Failed : ExitCode.Ok;
}

function unanswered({ ids }: Message, { replies }: Answer): unknown[] {
  const counts = new Map<unknown, number>();
  for (const id of replies.map((reply) => JSON.parse(reply.id))) counts.set(id, (counts.get(id) ?? 0) + 1);
  return ids.filter((id) => {
    const count = counts.get(id) ?? 0;
    counts.set(id, count - 1);
    return count <= 0;
  });
}
