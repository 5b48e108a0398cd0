import { describe, expect, test } from "vitest";
import { installCli } from "./run.js";
import { httpServer, resultText, socketServer } from "./servers.js";

const cli = installCli();
const CALL = '{"jsonrpc":"2.0","id":1,"method":"m"}';
const NOTE = '{"jsonrpc":"2.0","method":"note"}';
const GATEWAY_ERROR = '{"message":"Internal server error","connectionId":"c","requestId":"r"}';
const answerCalls = (socket, text) => text.includes('"id"') && socket.send(resultText("18446744073709551615"));

describe("call", () => {
  test("shows notifications on stderr, and declines callbacks", async () => {
    const server = await socketServer((socket, text) => {
      if (text !== CALL) return socket.send(resultText(JSON.parse(text).error.code));
      socket.send(NOTE);
      socket.send('{"jsonrpc":"2.0","id":9007199254740993,"method":"ask"}');
    });
    const outcome = await cli.run(["call", server.url, "m"]);
    expect(outcome).toEqual({ code: 0, stdout: "-32601\n", stderr: expect.stringContaining(`received ${NOTE}`) });
    expect(server.messages[1]).toContain('"id":9007199254740993,');
  });

  test("delivers a notification without waiting for a reply", async () => {
    const server = await socketServer(() => {});
    expect(await cli.run(["call", server.url, "note", "--notify"])).toEqual({ code: 0, stdout: "", stderr: "" });
    expect(server.messages).toEqual([NOTE]);
  });

  test.each([
    ["the gateway's error frame", (socket) => socket.send(GATEWAY_ERROR), GATEWAY_ERROR],
    ["a close", (socket) => socket.close(1009), "code 1009 (message too big)"],
    ["a close with a hostile reason", (socket) => socket.close(4000, "\x1b[2J"), "code 4000 (\\u001b[2J)"],
    ["a cut", (socket) => socket.terminate(), "code 1006"],
    ["a broken frame", (socket) => socket.send(Buffer.of(0xff), { binary: false }), "invalid UTF-8"],
    ["silence", () => {}, "timed out after 0.3 s", "0.3"],
  ])("reports %s", async (_, answer, message, timeout = "30") => {
    const outcome = await cli.run(["call", (await socketServer(answer)).url, "m", "--timeout", timeout]);
    expect(outcome).toEqual({ code: 3, stdout: "", stderr: expect.stringContaining(message) });
  });

  test.each([
    [(response) => response.writeHead(401).end("Who?"), "HTTP 401 Unauthorized, not a WebSocket.\nWho?", "30"],
    [() => {}, "timed out", "0.3"],
  ])("reports a failed handshake %#", async (answer, message, timeout) => {
    const url = (await httpServer(answer)).url.replace("http", "ws");
    const outcome = await cli.run(["call", url, "m", "--timeout", timeout]);
    expect(outcome).toEqual({ code: 3, stdout: "", stderr: expect.stringContaining(message) });
  });
});

describe("connect", () => {
  test("sends lines, prints a line per message, and waits for the last reply", async () => {
    const onConnect = (socket) => socket.send('{\n  "method": "hello"\n}');
    const server = await socketServer((...message) => setTimeout(answerCalls, 50, ...message), { onConnect });
    const input = Buffer.from(`\uFEFF${CALL}\r\n\r\n${NOTE}\r\n${CALL}`, "utf16le");
    const reply = resultText("18446744073709551615");
    const outcome = await cli.run(["connect", server.url], { input });
    expect(outcome).toEqual({ code: 0, stdout: `{"method":"hello"}\n${reply}\n${reply}\n`, stderr: "" });
    expect(server.messages).toEqual([CALL, NOTE, CALL]);
  });

  test("owes no reply for an answer to a callback", async () => {
    const server = await socketServer((socket, text) =>
      socket.send(text === CALL ? '{"jsonrpc":"2.0","id":"q","method":"ask"}' : resultText('"thanks"')),
    );
    const { child, printed, done } = cli.start(["connect", server.url]);
    child.stdin.write(`${CALL}\n`);
    await printed('"ask"');
    child.stdin.end(`${resultText("42", '"q"')}\n`);
    expect(await done).toMatchObject({ code: 0, stdout: expect.stringContaining("thanks") });
  });

  test.each([
    ["an error reply", (socket) => socket.send('{"id":1,"error":{"code":1,"message":"No"}}'), 1, "30"],
    ["the gateway's error frame", (socket) => socket.send(GATEWAY_ERROR), 3, "30"],
    ["a close before the reply", (socket) => socket.close(1000), 3, "30"],
    ["silence", () => {}, 3, "0.3"],
  ])("fails on %s", async (_, answer, code, timeout) => {
    const { url } = await socketServer(answer);
    expect((await cli.run(["connect", url, "--timeout", timeout], { input: CALL })).code).toBe(code);
  });

  test("ends when the server closes, though stdin is open", async () => {
    const server = await socketServer(() => {}, { onConnect: (socket) => socket.close(1001) });
    const { done } = cli.start(["connect", server.url]);
    expect(await done).toMatchObject({ code: 3, stderr: expect.stringContaining("code 1001") });
  });

  test("with --keep-open goes on after stdin, until its reader has gone", async () => {
    const server = await socketServer((socket) => {
      let count = 0;
      const timer = setInterval(() => socket.send(`{"method":"tick${count++}"}`), 5);
      socket.on("close", () => clearInterval(timer));
    });
    const { child, printed, done } = cli.start(["connect", server.url, "--keep-open"]);
    child.stdin.end(NOTE);
    await printed("tick10");
    child.stdout.destroy();
    expect(await done).toMatchObject({ code: 0, stderr: "" });
  });

  test("pings often enough for API Gateway's ten idle minutes", async () => {
    const server = await socketServer((socket) => server.messages.length === 2 && socket.close(1000));
    const hurry = "const real = setInterval; setInterval = (run, ms) => real(run, ms < 600_000 ? 5 : ms);";
    const env = { NODE_OPTIONS: `--require ./${cli.file("hurry.cjs", hurry)}` };
    expect(await cli.start(["connect", server.url], env).done).toEqual({ code: 0, stdout: "", stderr: "" });
    expect(server.messages.slice(0, 2)).toEqual(Array(2).fill('{"jsonrpc":"2.0","method":"rpc.ping"}'));
  });

  test("refuses an HTTP URL", async () => {
    const outcome = await cli.run(["connect", (await httpServer()).url]);
    expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining("ws://") });
  });
});
