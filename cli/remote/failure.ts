import { STATUS_CODES } from "node:http";
import { ExitCode, UsageError } from "../command.js";
import { warn } from "../terminal/output.js";
import type { Endpoint } from "./endpoint.js";

const EXCERPT_LENGTH = 2000;
const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(?:VERIFY|GET_ISSUER)/;

/** No JSON-RPC answer came. The message is free of credentials. */
export class TransportError extends Error {
  constructor(endpoint: Endpoint, problem: string, body = "") {
    // Cut after hiding, or half of a secret could remain.
    const text = endpoint.secrets.hide(body).replaceAll("\r\n", "\n").trim();
    const excerpt = text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH)}…` : text;
    super(`${endpoint.url.origin} ${endpoint.secrets.hide(problem)}${excerpt && `\n${excerpt}`}`);
  }
}

export interface HttpAnswer {
  readonly status: number;
  readonly location: string | undefined;
  readonly body: string;
}

/** `wanted` names what should have come. */
export function unexpectedAnswer(endpoint: Endpoint, answer: HttpAnswer, wanted: string): TransportError {
  const { status, location, body } = answer;
  const answered = `answered HTTP ${status} ${STATUS_CODES[status] ?? ""}`.trim();
  if (status < 300 || status >= 400 || !location)
    return new TransportError(endpoint, `${answered}, not ${wanted}.`, body);
  const target = location.replace(/[?#].*/, "").replace(/\/\/[^/]*@/, "//");
  return new TransportError(endpoint, `${answered}, pointing to ${target}. Redirects are not followed.`);
}

export function timedOut(endpoint: Endpoint): TransportError {
  const seconds = endpoint.timeoutMs / 1000;
  return new TransportError(endpoint, `timed out after ${seconds} s (see --timeout). What was sent may still run.`);
}

export function networkFailure(endpoint: Endpoint, error: unknown): TransportError {
  if (error instanceof TransportError) return error;
  // A host with several addresses fails with an AggregateError, which has a code and no message.
  const { code = "", message } = error as NodeJS.ErrnoException;
  let problem = message.trim() || code;
  if (code === "ECONNREFUSED") problem = "connection refused (ECONNREFUSED). Is the server running?";
  else if (code === "ECONNRESET") problem = "the connection was cut (ECONNRESET).";
  else if (/wrong version number/.test(message)) problem = "it does not speak TLS. Try http:// or ws://.";
  else if (UNTRUSTED.test(code))
    problem = `its certificate is not trusted (${code}). Name its authority with --ca FILE.`;
  return new TransportError(endpoint, `failed: ${problem}`);
}

/** Runs a command's work and reports its failure, whose message may hold a server's text. */
export async function reportingFailure(work: () => Promise<number>): Promise<number> {
  try {
    return await work();
  } catch (error) {
    warn((error as Error).message);
    if (error instanceof TransportError) return ExitCode.Transport;
    return error instanceof UsageError ? ExitCode.Usage : ExitCode.Failed;
  }
}
