// Control characters start escape sequences, and the direction marks reorder what is shown around them.
const UNPRINTABLE = /[^\P{Cc}\n\t]|[\p{Bidi_Control}\u2028\u2029]/gu;

/** Spells out what a terminal would obey. In compact or indented JSON that leaves the value as it is. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function oneLine(text: string): string {
  return text.trim().replace(/\s+/g, " ");
}

/** Writes a line to stdout. It gives false once the reader has gone, as `head` does, which is no failure. */
export function print(text: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    process.stdout.write(`${printable(text)}\n`, (error) => {
      if (!error) return resolve(true);
      // The stream is about to emit this error too.
      process.stdout.once("error", () => {});
      if ("code" in error && error.code === "EPIPE") resolve(false);
      else reject(new Error(`cannot write to stdout: ${error.message}.`));
    });
  });
}

/** Writes a line to stderr. */
export function warn(text: string): void {
  console.error(`switchboard: ${printable(text)}`);
}
