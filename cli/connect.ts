import { UsageError } from "./command.js";
import { readEndpoint } from "./remote/endpoint.js";
import { reportingFailure } from "./remote/failure.js";
import { remoteOptions, remoteUsage } from "./remote/options.js";
import { holdSession } from "./remote/session.js";
import { parseArguments } from "./request/arguments.js";

export const usage = `Usage: switchboard connect URL [OPTIONS]

Holds one ws(s):// connection. Each line of stdin is sent as a message, and each message that
arrives is printed as a line. It ends when stdin has ended and every call has its reply.

Options:
      --keep-open             Go on printing after stdin has ended, to follow a subscription

${remoteUsage}`;

export function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArguments(args, { ...remoteOptions, "keep-open": { type: "boolean" } });
  const [url, surplus] = positionals;

  return reportingFailure(async () => {
    if (url === undefined || surplus !== undefined) {
      throw new UsageError('name one URL, as in "switchboard connect ws://127.0.0.1:3000/ws".');
    }
    const endpoint = await readEndpoint(url, values);
    if (!endpoint.isSocket) throw new UsageError("connect needs a ws:// or wss:// URL.");
    return holdSession(endpoint, values["keep-open"] ?? false);
  });
}
