import { isResponse, tryJson } from "../../shared/protocol/messages.js";
import { UsageError } from "../command.js";
import { readJson } from "../input/file.js";
import { members } from "../input/json-text.js";
import { type Endpoint, readEndpoint } from "../remote/endpoint.js";
import { exchange } from "../remote/exchange.js";
import { unexpectedAnswer } from "../remote/failure.js";
import { httpRequest } from "../remote/http.js";
import type { RemoteFlags } from "../remote/options.js";
import { resultOf } from "../remote/outcome.js";
import { singleMessage } from "../request/message.js";
import { fileIn } from "../request/params.js";
import { warn } from "../terminal/output.js";
import type { Contract } from "./model.js";
import { readContract } from "./read.js";

const MEANT_AS_URL = /:\/\/|^[\w.-]{2,}:\d+(?:\/|$)/;

export const sourceUsage = `SOURCE is a server's URL, the URL of an OpenRPC .json document, such a file, or - for stdin.`;

/** The contract at a URL or in a file, and the document's text. */
export async function loadContract(source: string, flags: RemoteFlags): Promise<{ contract: Contract; text: string }> {
  if (MEANT_AS_URL.test(source)) {
    const endpoint = await readEndpoint(source, flags);
    return interpret(await fetchDocument(endpoint), `what ${endpoint.url.origin} sent`, Error);
  }
  const { name, text, value } = await readJson(fileIn(source) ?? source);
  // A saved reply to rpc.discover holds the document too.
  return interpret((isResponse(value) && members(text).get("result")) || text, name, UsageError);
}

function interpret(text: string, name: string, Failure: new (message: string) => Error) {
  try {
    const { contract, warnings } = readContract(JSON.parse(text));
    for (const warning of warnings) warn(warning);
    return { contract, text };
  } catch (error) {
    throw new Failure(`${name} is not a usable OpenRPC document: ${(error as Error).message}.`);
  }
}

async function fetchDocument(endpoint: Endpoint): Promise<string> {
  if (!endpoint.isSocket && /\.json$/i.test(endpoint.url.pathname)) {
    const answer = await httpRequest(endpoint);
    if (answer.status === 200 && tryJson(answer.body) !== undefined) return answer.body;
    throw unexpectedAnswer(endpoint, answer, "an OpenRPC document");
  }
  const message = singleMessage("rpc.discover", undefined, "1");
  const answer = await exchange(endpoint, message);
  if (answer.replies[0]?.error)
    warn("the server refused rpc.discover. If it offers no discovery, name an OpenRPC file.");
  return resultOf(endpoint, message, answer) ?? "null";
}
