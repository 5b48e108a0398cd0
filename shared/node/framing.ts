import { RpcError } from "../protocol/errors.js";

/** How messages are marked off in a byte stream. */
export interface Framing {
  encode(text: string): string;
  /** Gives each frame's bytes. Throws an RpcError at a frame that is malformed or over `maxBytes`. */
  frames(input: AsyncIterable<Buffer>, maxBytes: number): AsyncIterable<Buffer>;
}

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const MAX_HEADER_LINE_BYTES = 1024;

export const framings = {
  newline: {
    // In JSON a line break can only be white space.
    encode: (text) => `${text.replaceAll("\n", " ")}\n`,
    async *frames(input, maxBytes) {
      const reader = new Reader(input);
      for (;;) {
        const line = await reader.line(maxBytes, () => tooLarge(maxBytes));
        if (!line) return;
        if (line.some((byte) => byte > 0x20)) yield line;
      }
    },
  },

  "content-length": {
    encode: (text) => `Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`,
    async *frames(input, maxBytes) {
      const reader = new Reader(input);
      for (;;) {
        const length = await readHeaders(reader);
        if (length === undefined) return;
        if (length > maxBytes) throw tooLarge(maxBytes);
        yield await reader.bytes(length);
      }
    },
  },
} satisfies Record<string, Framing>;

/** The declared length, or undefined if the input ends between frames. */
async function readHeaders(reader: Reader): Promise<number | undefined> {
  const malformed = () => RpcError.parseError('Expected "Content-Length: N", an empty line, then N bytes.');
  let length: number | undefined;
  let hasBegun = false;
  for (;;) {
    const line = (await reader.line(MAX_HEADER_LINE_BYTES, malformed))?.toString().trim();
    if (line === undefined && !hasBegun) return undefined;
    if (line === "" && !hasBegun) continue;
    if (line === "" && length !== undefined) return length;
    hasBegun = true;
    const [, name, value = ""] = /^([\w-]+)\s*:\s*(.*)$/.exec(line ?? "") ?? [];
    if (!name) throw malformed();
    if (name.toLowerCase() !== "content-length") continue;
    if (length !== undefined || !/^\d+$/.test(value)) throw malformed();
    length = Number(value);
  }
}

export function tooLarge(max: number): RpcError {
  return RpcError.limitExceeded({ limit: "requestBytes", max, executed: false });
}

/** Reads lines and runs of bytes, copying each byte at most once however the input is chunked. */
class Reader {
  readonly #chunks: AsyncIterator<Buffer>;
  #unread: Buffer = Buffer.alloc(0);

  constructor(input: AsyncIterable<Buffer>) {
    this.#chunks = input[Symbol.asyncIterator]();
  }

  /** Without its line break, which the last line may lack. Undefined at the end of the input. */
  async line(maxBytes: number, tooLong: () => Error): Promise<Buffer | undefined> {
    const parts: Buffer[] = [];
    let length = 0;
    let end = -1;
    while (end < 0 && (await this.#fill())) {
      end = this.#unread.indexOf(LINE_FEED);
      const part = this.#take(end < 0 ? this.#unread.length : end);
      parts.push(part);
      length += part.length;
      if (length > maxBytes + 1) throw tooLong();
    }
    if (parts.length === 0) return undefined;
    if (end >= 0) this.#take(1);
    const whole = Buffer.concat(parts);
    const line = whole.at(-1) === CARRIAGE_RETURN ? whole.subarray(0, -1) : whole;
    if (line.length > maxBytes) throw tooLong();
    return line;
  }

  async bytes(count: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = count; missing > 0; ) {
      if (!(await this.#fill()))
        throw RpcError.parseError(`The input ended ${missing} bytes short of a whole message.`);
      const part = this.#take(missing);
      parts.push(part);
      missing -= part.length;
    }
    return Buffer.concat(parts);
  }

  async #fill(): Promise<boolean> {
    while (this.#unread.length === 0) {
      const { done, value } = await this.#chunks.next();
      if (done) return false;
      this.#unread = value;
    }
    return true;
  }

  #take(count: number): Buffer {
    const taken = this.#unread.subarray(0, count);
    this.#unread = this.#unread.subarray(count);
    return taken;
  }
}
