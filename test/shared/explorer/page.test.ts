import { execFile } from "node:child_process";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { createServer } from "switchboard-rpc";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { buildOptions } from "../../../infra/cdk/bundle.js";
import { declare, get } from "../discovery/discover.js";

const run = promisify(execFile);
const server = createServer({ methods: { launchMissiles: declare() }, discovery: { title: "Skunkworks" } });
const policyOf = ({ headers }) => headers["content-security-policy"];

afterEach(() => vi.unstubAllEnvs());

test("the page says nothing about the API", async () => {
  const { statusCode, body } = await get(server, "/docs");
  expect(statusCode).toBe(200);
  expect(body).not.toMatch(/launchMissiles|Skunkworks/);
});

test("the policy allows one script and one style, by hash, and no other origin", async () => {
  expect(policyOf(await get(server, "/docs")).replace(/sha256-[\w+/]{43}=/g, "HASH")).toBe(
    "default-src 'none'; script-src 'HASH'; style-src 'HASH'; connect-src 'self'; img-src data:; base-uri 'none'; " +
      "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  );
});

test("the WebSocket's address joins the policy and the page, as text", async () => {
  vi.stubEnv("SWITCHBOARD_WEBSOCKET_URL", 'wss://ws.example.com/a;b?x="><b>&quot;');
  const page = await get(server, "/docs");
  expect(policyOf(page)).toContain("; connect-src 'self' wss://ws.example.com; ");
  expect(page.body).toContain('<body data-web-socket-url="wss://ws.example.com/a;b?x=%22%3E%3Cb%3E&amp;quot;">');
});

test.each(["example.com", "https://example.com", "wss://a;b"])(
  "%s is refused as a WebSocket's address",
  async (url) => {
    vi.stubEnv("SWITCHBOARD_WEBSOCKET_URL", url);
    await expect(get(server, "/docs")).rejects.toThrow("SWITCHBOARD_WEBSOCKET_URL must be a ws:// or wss:// URL");
  },
);

describe("the page is the one that the browser tests drive, byte for byte,", () => {
  let dir;
  beforeAll(async () => {
    dir = await mkdtemp(join(tmpdir(), "switchboard-explorer-"));
    await writeFile(join(dir, "package.json"), '{"type":"module"}');
  });
  afterAll(() => rm(dir, { recursive: true }));

  async function writeApp(name, library) {
    const path = join(dir, name);
    await writeFile(
      path,
      `import { createServer } from ${JSON.stringify(join(library, "index.js"))};
       import { createHandler } from ${JSON.stringify(join(library, "lambda/index.js"))};
       const event = { version: "2.0", rawPath: "/docs", requestContext: { http: { method: "GET" } } };
       console.log(JSON.stringify(await createHandler(createServer({ methods: {} }))(event)));`,
    );
    return path;
  }

  async function expectSamePage(...nodeArguments) {
    const { stdout } = await run(process.execPath, nodeArguments);
    expect(JSON.parse(stdout)).toEqual(await get(server, "/docs"));
  }

  test("under tsx", async () => {
    await expectSamePage("--import", "tsx", await writeApp("source.ts", resolve("shared")));
  });

  test("from what tsc emits", async () => {
    const config = {
      extends: resolve("tsconfig.build.json"),
      compilerOptions: { outDir: join(dir, "dist"), noCheck: true, declaration: false, types: [] },
      include: [resolve("shared/index.ts"), resolve("shared/lambda/index.ts")],
    };
    await writeFile(join(dir, "tsconfig.json"), JSON.stringify(config));
    await run(process.execPath, ["node_modules/typescript/bin/tsc", "-p", dir]);
    await expectSamePage(await writeApp("compiled.js", join(dir, "dist/shared")));
  });

  test.each([
    ["as the construct makes it", {}],
    ["in one file, with names kept", { splitting: false, keepNames: true }],
  ])("in a minified bundle %s", async (_, options) => {
    const outdir = await mkdtemp(join(dir, "bundle-"));
    await writeApp("bundled.ts", resolve("shared"));
    await build({ ...buildOptions({ entry: "bundled.ts" }, dir, outdir), ...options });
    await expectSamePage(join(outdir, "index.mjs"));
  });
});
