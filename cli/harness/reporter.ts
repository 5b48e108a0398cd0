import type { Reporter } from "../../infra/local/reporter.js";
import { isJsonObject, tryJson } from "../../shared/protocol/messages.js";
import { printable } from "../terminal/output.js";

const DIM = 2;
const YELLOW = 33;

function print(stream: NodeJS.WriteStream, text: string, style?: number): void {
  const lines = printable(text.replaceAll("\r\n", "\n"));
  const isStyled = style !== undefined && stream.isTTY && stream.hasColors();
  // Clears the progress line, if one is showing.
  stream.write(`${stream.isTTY ? "\r\x1b[K" : ""}${isStyled ? `\x1b[${style}m${lines}\x1b[0m` : lines}\n`);
}

/** Reports to `stream`, and problems to stderr. */
export function terminalReporter(stream: NodeJS.WriteStream): Reporter {
  return {
    working(what) {
      const startedAt = Date.now();
      const seconds = () => Math.round((Date.now() - startedAt) / 1000);
      if (!stream.isTTY) {
        print(stream, `${what}...`);
        return () => {};
      }
      const show = () => stream.write(`\r\x1b[K${what}... ${seconds()} s`.slice(0, stream.columns || undefined));
      const timer = setInterval(show, 250);
      show();
      return () => {
        clearInterval(timer);
        print(stream, `${what} took ${seconds()} s`, DIM);
      };
    },
    note: (text) => print(stream, text),
    // Indented, so that text from a caller cannot pass for a line of the harness's own.
    problem: (text) => print(process.stderr, text.replace(/\n(?=.)/g, "\n  "), YELLOW),
    log(line) {
      if (!stream.isTTY || !isRoutine(line)) print(stream, `  | ${line}`, DIM);
    },
  };
}

/** A metric, or a line of `logging()` that tells no more than the call's own line or its reply. */
function isRoutine(line: string): boolean {
  const record = line.startsWith("{") ? tryJson(line) : undefined;
  if (!isJsonObject(record)) return false;
  const isCall = record.message === "call" && "transport" in record;
  return "_aws" in record || (isCall && !("params" in record || "result" in record));
}
