import { EventEmitter, once } from "node:events";
import { requestText, tryJson } from "../../shared/protocol/messages.js";
import { ExitCode } from "../command.js";
import { readLines } from "../input/file.js";
import { compact } from "../input/json-text.js";
import { idsOwed } from "../request/message.js";
import { oneLine, print, warn } from "../terminal/output.js";
import { isServerRequest, readReplies } from "./answer.js";
import type { Endpoint } from "./endpoint.js";
import { timedOut } from "./failure.js";
import { openSocket } from "./socket.js";

/** API Gateway closes a socket after ten idle minutes. */
const KEEP_ALIVE_MS = 4 * 60_000;

/** Sends stdin's lines and prints what arrives, until stdin has ended and every call has its reply. */
export async function holdSession(endpoint: Endpoint, keepOpen: boolean): Promise<number> {
  const socket = await openSocket(endpoint, AbortSignal.timeout(endpoint.timeoutMs));
  if (process.stdin.isTTY) warn(`connected to ${endpoint.url.origin}. Type a JSON-RPC message per line; Ctrl-D ends.`);
  const stop = new EventEmitter();
  const end = () => stop.emit("end");
  const fail = (error: unknown) => stop.emit("end", error);
  let owed = 0;
  let inputEnded = false;
  let exitCode: number = ExitCode.Ok;
  let patience: NodeJS.Timeout | undefined;

  function review(): void {
    clearTimeout(patience);
    if (!inputEnded) return;
    if (owed > 0) patience = setTimeout(() => fail(timedOut(endpoint)), endpoint.timeoutMs).unref();
    else if (!keepOpen) end();
  }

  async function sendInput(): Promise<void> {
    for await (const line of readLines()) {
      if (idsOwed(tryJson(line)).length > 0) owed++;
      await socket.send(line);
    }
    inputEnded = true;
    review();
  }

  async function printArrivals(): Promise<void> {
    for await (const text of socket.messages) {
      const answer = readReplies(text, endpoint.secrets);
      const isRequest = isServerRequest(tryJson(text));
      const line = answer || isRequest ? compact(answer?.text ?? text) : oneLine(endpoint.secrets.hide(text));
      if (!(await print(line))) return;
      if (isRequest) continue;
      // The gateway's own error frame takes the place of a reply.
      if (!answer) exitCode = ExitCode.Transport;
      else if (answer.replies.some(({ error }) => error)) exitCode ||= ExitCode.Failed;
      owed = Math.max(0, owed - 1);
      review();
    }
    const { isNormal, error } = socket.closure();
    if (!isNormal || owed > 0) throw error;
  }

  const keepAlive = setInterval(() => socket.send(requestText("rpc.ping")), KEEP_ALIVE_MS);
  sendInput().catch(fail);
  printArrivals().then(end, fail);
  try {
    const [error] = await once(stop, "end");
    if (error) throw error;
    return exitCode;
  } finally {
    clearInterval(keepAlive);
    process.stdin.destroy();
    socket.close();
  }
}
