import { afterEach, beforeEach, vi } from "vitest";

export const MINUTE = 60_000;

export const request = (method, members = {}) => ({ jsonrpc: "2.0", id: 1, method, ...members });
export const bearer = (key) => ({ headers: { authorization: `Bearer ${key}` } });
export const from = (address) => ({ caller: { kind: "anonymous", id: address, scopes: [] } });
export const user = (id, scopes = []) => ({ caller: { kind: "custom", id, scopes } });
export const repeat = (length, item) => Array.from({ length }, () => item);

/** Sends a message, and gives the parsed reply. */
export async function send(server, message, options = {}) {
  const text = await server.handle(JSON.stringify(message), options);
  return text && JSON.parse(text);
}

/** Each reply's error code, or its result. */
export const outcomes = (replies) => replies.map((reply) => (reply.error ? reply.error.code : reply.result));

/** Stops the clock at the start of a minute. Timers still run. */
export function useStoppedClock() {
  beforeEach(() => {
    vi.useFakeTimers({ toFake: ["Date"], now: Math.floor(Date.now() / MINUTE) * MINUTE });
  });
  afterEach(() => {
    vi.useRealTimers();
  });
  return { advance: (ms) => vi.setSystemTime(Date.now() + ms) };
}

/** What is written to stdout or stderr during the work. */
export async function written(stream, work) {
  let text = "";
  const spy = vi.spyOn(stream, "write").mockImplementation((chunk) => {
    text += chunk;
    return true;
  });
  try {
    await work();
  } finally {
    spy.mockRestore();
  }
  return text;
}

export const jsonLines = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
