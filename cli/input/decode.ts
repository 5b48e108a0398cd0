import { UsageError } from "../command.js";

/** A byte-order mark names the encoding. Without one, text that starts in ASCII shows it by its zero bytes. */
function encodingOf([first, second, third, fourth]: Uint8Array): string {
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) return "UTF-32";
  if ((first === 0xfe && second === 0xff) || first === 0) return "UTF-16BE";
  if ((first === 0xff && second === 0xfe) || second === 0) return "UTF-16LE";
  return "UTF-8";
}

/** Decodes UTF-8 or UTF-16 as it arrives. Bytes that do not decode are a UsageError, never replacement characters. */
export async function* decode(chunks: AsyncIterable<Uint8Array>, name: string): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let head: Uint8Array = new Uint8Array();
  let line = 1;
  let isAtStart = true;

  function read(bytes: Uint8Array, stream: boolean): string {
    if (!decoder && encodingOf(bytes) === "UTF-32")
      throw new UsageError(`${name} is UTF-32 or binary. Save it as UTF-8.`);
    decoder ??= new TextDecoder(encodingOf(bytes), { fatal: true });
    try {
      const text = decoder.decode(bytes, { stream });
      line += lineBreaks(text);
      // The decoder drops one mark, and PowerShell's pipes can add a second.
      const content = isAtStart ? text.replace(/^\uFEFF+/, "") : text;
      isAtStart &&= content === "";
      return content;
    } catch {
      // A chunk may begin inside a character, which is not the fault.
      const lenient = new TextDecoder(decoder.encoding).decode(bytes).replace(/^\uFFFD+/, "");
      const readable = lenient.slice(0, Math.max(0, lenient.indexOf("\uFFFD")));
      const place = `${name}, line ${line + lineBreaks(readable)}`;
      throw new UsageError(`${place}: the text is not valid ${decoder.encoding.toUpperCase()}. Save it as UTF-8.`);
    }
  }

  for await (const chunk of chunks) {
    if (decoder) yield read(chunk, true);
    else {
      head = Buffer.concat([head, chunk]);
      if (head.length >= 4) yield read(head, true);
    }
  }
  yield read(decoder ? new Uint8Array() : head, false);
}

function lineBreaks(text: string): number {
  return text.split("\n").length - 1;
}
