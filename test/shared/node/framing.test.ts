import { PassThrough } from "node:stream";
import { text as readAll } from "node:stream/consumers";
import fc from "fast-check";
import { serve, streamChannel } from "switchboard-rpc/node";
import { describe, expect, test } from "vitest";
import { request } from "../../support/rpc.js";
import { expectWireReply, wireCases } from "../../support/wire-cases.js";
import { server } from "../../support/wire-server.js";

const runs = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 200) };
const frame = {
  newline: (text) => `${text}\n`,
  "content-length": (text) => `Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`,
};
const echo = (value, id = 1) => JSON.stringify(request("echo", [value], id));

/** Serves the chunks as a whole input, and gives the text of each reply. */
async function exchange(framing, chunks, { maxBytes = 2000, end = true } = {}) {
  const [input, output] = [new PassThrough({ objectMode: true }), new PassThrough()];
  const served = serve(server, streamChannel(input, output, { framing, maxBytes }));
  for (const chunk of chunks) input.write(Buffer.from(chunk));
  if (end) input.end();
  const written = await readAll(output);
  await served;
  const replies = written.split(framing === "newline" ? "\n" : /Content-Length: \d+\r\n\r\n/).filter(Boolean);
  expect(replies.map(frame[framing]).join("")).toBe(written);
  return replies;
}
const outcomes = async (...args) =>
  (await exchange(...args)).map((text) => JSON.parse(text)).map(({ result, error }) => result ?? error.code);

describe.each(Object.keys(frame))("%s", (framing) => {
  test.each(wireCases)("$name", async (wireCase) => {
    expectWireReply(wireCase, (await exchange(framing, [frame[framing](wireCase.send)]))[0]);
  });

  test("messages survive any chunking", async () => {
    const values = fc.array(fc.string({ unit: "binary" }), { maxLength: 5 });
    const property = fc.asyncProperty(
      values,
      fc.infiniteStream(fc.integer({ min: 1, max: 90 })),
      async (sent, sizes) => {
        const bytes = Buffer.from(sent.map((value) => frame[framing](echo(value))).join(""));
        const chunks = [];
        for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
          chunks.push(bytes.subarray(at, at + sizes.next().value));
        expect(await outcomes(framing, chunks)).toEqual(sent);
      },
    );
    await fc.assert(property, runs);
  });

  test("any bytes after a good message end in errors, with that message answered", async () => {
    const piece = fc.oneof(
      fc.uint8Array(),
      fc.constantFrom("\r\n", "\n", "Content-Length:", " 2", "-1", "9".repeat(30), "{}"),
    );
    const property = fc.asyncProperty(fc.array(piece), async (noise) => {
      const [first, ...rest] = await outcomes(framing, [frame[framing](echo("ok")), ...noise]);
      expect(first).toBe("ok");
      for (const code of rest) expect([-32700, -32600, -32005]).toContain(code);
    });
    await fc.assert(property, runs);
  });

  test("a frame of maxBytes is read, and a longer one is refused before it has all come", async () => {
    const sized = (bytes) => frame[framing](echo("ok").padEnd(bytes));
    expect(await outcomes(framing, [sized(2000)])).toEqual(["ok"]);
    expect(await outcomes(framing, [sized(2001)])).toEqual([-32005]);
    expect(await outcomes(framing, [sized(9000).slice(0, 3000)], { end: false })).toEqual([-32005]);
  });
});

test("lines may have a byte-order mark, CRLF, blank lines between them and no last break", async () => {
  expect(await outcomes("newline", [`\uFEFF${echo("a")}\r\n\r\n  \n${echo("b")}`])).toEqual(["a", "b"]);
});

test("headers may come in any case and order", async () => {
  const headers = `content-type: application/vscode-jsonrpc; charset=utf-8\r\nCONTENT-LENGTH:${echo("a").length}\r\n\r\n`;
  expect(await outcomes("content-length", [headers, echo("a")])).toEqual(["a"]);
});

test.each([
  ["newline", Buffer.from(`${echo("é")}\n`, "latin1"), "not valid UTF-8"],
  ["content-length", `${echo("a")}\n`, "Content-Length: N"],
  ["content-length", "Content-Length: 2\r\nContent-Length: 3\r\n\r\n{}", "Content-Length: N"],
  ["content-length", "Content-Length: 10\r\n\r\n{}", "8 bytes short"],
])("a bad %s frame is a Parse error that names the cause: %#", async (framing, bytes, cause) => {
  const [reply] = await exchange(framing, [bytes]);
  expect(JSON.parse(reply).error).toMatchObject({ code: -32700, data: expect.stringContaining(cause) });
});
