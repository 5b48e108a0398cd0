import { once } from "node:events";
import { createReadStream, fstatSync } from "node:fs";
import { setImmediate, setTimeout } from "node:timers/promises";
import { UsageError } from "../command.js";
import { warn } from "../terminal/output.js";
import { decode } from "./decode.js";
import { parseJson } from "./syntax.js";

const MAX_CHARACTERS = 64 * 1024 * 1024;
const PIPE_WAIT_MS = 2000;
const SOCKET_WAIT_MS = 100;
const READ_PROBLEMS = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "permission denied"],
]);

export interface JsonFile {
  /** What to call the input in a message: its path, or "stdin". */
  readonly name: string;
  /** The JSON as it was written, so with big integers intact. */
  readonly text: string;
  readonly value: unknown;
}

const nameOf = (path: string) => (path === "-" ? "stdin" : path);

/** Reads a JSON file, or stdin for "-". Every failure is a UsageError that names the file and the place. */
export async function readJson(path: string): Promise<JsonFile> {
  const name = nameOf(path);
  const text = await readText(path);
  return { name, text, value: parseJson(text, name) };
}

/** Reads a UTF-8 or UTF-16 file, or stdin for "-", without its byte-order mark. Every failure is a UsageError. */
export async function readText(path: string): Promise<string> {
  const name = nameOf(path);
  let text = "";
  try {
    for await (const piece of decode(path === "-" ? process.stdin : createReadStream(path), name)) {
      text = append(text, piece, name);
    }
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new UsageError(`cannot read ${name}: ${READ_PROBLEMS.get(code) ?? message}.`);
  }
  return text;
}

/** What is piped or redirected to stdin, if anything. The wait is bounded, since an inherited stdin may never end. */
export async function readPipedJson(): Promise<JsonFile | undefined> {
  const { stdin } = process;
  if (stdin.isTTY || stdin.readableEnded) return undefined;
  // A socket is what a Node program leaves open to each child. A shell's pipe has somebody behind it, who may be slow.
  const isSocket = fstatSync(0).isSocket();
  // The turn after the timer polls once more, so that a busy machine cannot miss input that is already there.
  const idle = setTimeout(isSocket ? SOCKET_WAIT_MS : PIPE_WAIT_MS, null, { ref: false }).then(() => setImmediate());
  if (!(await Promise.race([once(stdin, "readable"), idle]).catch(() => undefined))) {
    stdin.destroy();
    if (!isSocket) warn(`nothing came on stdin in ${PIPE_WAIT_MS / 1000} s, so it is not read. To wait, write "-".`);
    return undefined;
  }
  const text = await readText("-");
  return text.trim() === "" ? undefined : { name: "stdin", text, value: parseJson(text, "stdin") };
}

/** The lines of stdin as they arrive, trimmed, leaving out empty ones. */
export async function* readLines(): AsyncGenerator<string> {
  let unfinished = "";
  for await (const piece of decode(process.stdin, "stdin")) {
    const [first = "", ...others] = piece.split(/[\r\n]/);
    const lines = [append(unfinished, first, "a line of stdin"), ...others];
    unfinished = lines.pop() ?? "";
    yield* lines.map((line) => line.trim()).filter(Boolean);
  }
  if (unfinished.trim()) yield unfinished.trim();
}

function append(text: string, piece: string, name: string): string {
  if (text.length + piece.length > MAX_CHARACTERS) throw new UsageError(`${name} is larger than 64 MiB.`);
  return text + piece;
}
