import { createReadStream } from "node:fs";
import { UsageError } from "../command.js";
import { decode } from "./decode.js";
import { parseJson } from "./syntax.js";

const MAX_CHARACTERS = 64 * 1024 * 1024;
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
