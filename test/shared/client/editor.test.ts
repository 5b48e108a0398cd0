import { spawn, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { channelTransport, createClient } from "switchboard-rpc/client";
import { streamChannel } from "switchboard-rpc/node";
import { expect, onTestFinished, test } from "vitest";

const tsc = resolve("node_modules/typescript/bin/tsc");

/** A project inside this one, so that it finds zod. */
function project(files) {
  mkdirSync("node_modules/.cache", { recursive: true });
  const dir = mkdtempSync(resolve("node_modules/.cache/client-types-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const tsconfig = { extends: resolve("tsconfig.json"), include: [], files: Object.keys(files) };
  const all = { ...files, "tsconfig.json": JSON.stringify(tsconfig), "package.json": '{"type":"module"}' };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(dir, name), text);
  return dir;
}

const lines = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join("\n");

/** Namespaces of 20 methods, no two with the same types. */
const serverSource = (methods) => `import { createServer, method } from "switchboard-rpc";
import * as z from "zod";
export const server = createServer({ methods: {
${lines(
  methods / 20,
  (group) => `group${group}: {
${lines(
  20,
  (n) => `m${n}: method({
  params: { id: z.number(), tag${group}_${n}: z.string().optional() },
  result: z.object({ out${group}_${n}: z.string() }),
  handler: ({ id }) => ({ out${group}_${n}: String(id) }),
}),`,
)}
},`,
)}
}, aliases: { first: "group0.m0" } });`;

const clientSource = (groups) => `import { createClient } from "switchboard-rpc/client";
import type { server } from "./server.js";
const client = createClient<typeof server>({ url: "/" });
${lines(
  groups,
  (group) => `(await client.group${group}.m1({ id: 1 })).out${group}_1.length;
(await client.call("group${group}.m2", [1, "a"])).out${group}_2.length;
(await client.batch([{ method: "group${group}.m3", params: { id: 1 } }]))[0].result?.out${group}_3.length;
// @ts-expect-error
client.call("group${group}.m4", { id: "1" });`,
)}`;

function instantiations(files) {
  const flags = ["-p", project(files), "--extendedDiagnostics", "--singleThreaded"];
  const { status, stdout } = spawnSync(process.execPath, [tsc, ...flags], { encoding: "utf8" });
  expect(status, stdout).toBe(0);
  return Number(/Instantiations:\s+(\d+)/.exec(stdout)[1]);
}

test("100 calls to a 500-method server take a bounded amount of type checking", async ({ annotate }) => {
  const server = { "server.ts": serverSource(500) };
  const alone = instantiations({ ...server, "client.ts": 'import "switchboard-rpc/client";' });
  const added = instantiations({ ...server, "client.ts": clientSource(25) }) - alone;
  await annotate(`Instantiations: ${alone} for the server, and ${added} more for the client.`);
  expect(added).toBeLessThan(500_000);
});

test("go-to-definition on the proxy form leads to the method, in TypeScript's language server", async () => {
  const text = clientSource(2);
  const dir = project({ "server.ts": serverSource(40), "client.ts": text });
  const child = spawn(process.execPath, [tsc, "--lsp", "--stdio"], { stdio: ["pipe", "pipe", "ignore"] });
  const channel = streamChannel(child.stdout, child.stdin, { framing: "content-length" });
  const handlers = { "client/registerCapability": () => null };
  const editor = createClient({ transport: channelTransport(channel, { handlers }), timeoutMs: 100_000 });
  onTestFinished(editor.close);

  const uri = pathToFileURL(join(dir, "client.ts")).href;
  const initializationOptions = { disableAutomaticTypeAcquisition: true };
  await editor.initialize({ processId: null, rootUri: null, capabilities: {}, initializationOptions });
  await editor.notify("initialized", {});
  await editor.notify("textDocument/didOpen", { textDocument: { uri, languageId: "typescript", version: 1, text } });
  const before = text.slice(0, text.indexOf("group1.m1") + "group1.".length).split("\n");
  const position = { line: before.length - 1, character: before.at(-1).length };
  const places = await editor.call("textDocument/definition", { textDocument: { uri }, position });

  const found = places.map(({ uri, range: { start } }) =>
    readFileSync(fileURLToPath(uri), "utf8")
      .split("\n")
      .slice(start.line, start.line + 2)
      .join(),
  );
  expect(found).toContainEqual(expect.stringMatching(/^m1: method.*tag1_1:/));
});
