import { exec } from "node:child_process";
import { promisify } from "node:util";
import { createServer, method, subscription } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import * as z from "zod";
import { describeInBrowser } from "../../support/browser.js";
import { serve } from "../../support/serve.js";
import { controls } from "./controls.js";

const MARKUP = `<img src=x onerror="document.title='x'"></script>`;
const folder = z.object({ label: z.string(), folders: z.array(z.lazy(() => folder)) }).meta({ id: "Folder" });

const handler = createHandler(
  createServer({
    discovery: { title: MARKUP, description: MARKUP },
    aliases: { power: "arith.pow" },
    methods: {
      arith: {
        pow: method({
          description: "Raises a number, à la Descartes.",
          params: { base: z.number().min(3).describe("What to raise."), exp: z.number().default(2) },
          result: z.number(),
          errors: [{ code: -32000, message: "Not finite", data: z.string() }],
          handler: ({ base, exp }) => base ** exp,
        }),
        sum: method({
          params: z.array(z.number()),
          examples: [{ params: [1, 2] }, { name: "Three", params: [1, 2, 3] }],
          handler: (numbers) => numbers.reduce((total, n) => total + n, 0),
        }),
      },
      echo: method({
        description: MARKUP,
        params: { text: z.string().describe(MARKUP).default(MARKUP) },
        errors: [{ code: 1, message: MARKUP }],
        handler: ({ text }, { headers }) => ({ text, authorization: headers.authorization }),
      }),
      files: { put: method({ params: { folder }, handler() {} }) },
      watch: subscription({ topic: { name: "ticks", event: z.number() } }),
    },
  }),
);

/** Stands where a gateway does: it serves the stage "prod" and nothing else, and may answer by itself. */
function behindGateway(intercept = (_event) => undefined) {
  return serve((event, context) => {
    const known = /^\/prod\/(docs\/?|openrpc\.json)?$/.test(event.rawPath);
    return (known ? intercept(event) : { statusCode: 404, body: "Not Found" }) ?? handler(event, context);
  });
}

describeInBrowser("the explorer", (open) => {
  let site;
  beforeAll(async () => {
    site = await behindGateway();
  });
  afterAll(() => site?.stop());

  async function visit(path, options = {}, at = site) {
    const page = await open(`${at.url}prod/${path}`, options);
    await page.locator("h2, nav, [role=alert]").filter({ visible: true }).first().waitFor();
    return { page, ...controls(page) };
  }

  test.each(["docs", "docs/"])("documents a method and calls it, at /prod/%s", async (path) => {
    const { page, submit } = await visit(path);
    expect((await page.getByRole("article").innerText()).replace(/\s+/g, " ")).toBe(
      "arith.pow alias power Raises a number, à la Descartes. PARAMS base number ≥ 3 What to raise. " +
        "exp number optional · default 2 RESULT number ERRORS -32000 Not finite data string",
    );
    expect(await submit()).toMatch(/OK\s+HTTP 200\s+\d+ ms\s+35 B.*"result": 9\n/s);
  });

  test("can be worked by keyboard alone", async () => {
    const { page, reply } = await visit("docs");
    for (const key of ["/", "a", "r", "i", "ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
    await page.locator("h2:focus", { hasText: "arith.sum" }).waitFor();
    for (const key of ["Tab", "Tab", "Enter", "Control+Enter"]) await page.keyboard.press(key);
    await reply.getByText("OK").waitFor();
    expect(await reply.innerText()).toContain('"result": 6');
  });

  test("searches names, aliases and descriptions, ignoring case and accents", async () => {
    const { page, search } = await visit("docs");
    const found = async (words) => {
      await search.fill(words);
      return page.locator(".groups").getByRole("link").allInnerTexts();
    };
    expect(await found("ARITH")).toEqual(["pow", "sum"]);
    expect(await found("power")).toEqual(["pow"]);
    expect(await found("descartes a la")).toEqual(["pow"]);
    expect(await found("(")).toEqual([]);
    expect(await page.getByText("No method matches.").isVisible()).toBe(true);
  });

  test("shows descriptions and replies as text", async () => {
    const { page, submit } = await visit("docs#echo");
    expect(await submit()).toContain(JSON.stringify(MARKUP));
    expect(await page.getByText(MARKUP, { exact: true }).count()).toBe(5);
    expect(await page.locator("img").count()).toBe(0);
  });

  test("shows big ids as sent, and tells notifications, failed batches and bad JSON apart", async () => {
    const { page, editor, submit } = await visit("docs#echo");
    const send = (text) => editor.fill(text).then(() => submit());
    const echo = (rest) => `{"jsonrpc":"2.0","method":"echo"${rest}}`;
    expect(await send(echo(',"id":9007199254740993'))).toContain('"id": 9007199254740993,');
    expect(await send(echo(',"id":1,"params":["\uFFFD"]'))).toContain('"text": "\uFFFD"');
    expect(await send(echo(""))).toMatch(/HTTP 204.*A notification gets no reply/s);
    expect(await send(`[${echo(',"id":1')},0]`)).toContain("1 of 2 failed");
    expect(await send("{")).toContain("Error -32700");
    expect(await page.getByText("This is not valid JSON.").isVisible()).toBe(true);
  });

  test("opens a recursive type as deep as it is asked to", async () => {
    const { page } = await visit("docs#files.put");
    const labels = page.getByRole("article").getByText("label", { exact: true });
    for (const depth of [1, 2, 3]) {
      await page.locator("details:not([open]) > summary").click();
      await labels.nth(depth).waitFor();
    }
    expect(await labels.count()).toBe(4);
  });

  test("copies a curl command that makes the same call", async () => {
    const { editor, token, copy } = await visit("docs#echo");
    const text = "it's $(echo x) `echo y` \\ \n é";
    await token.fill(" Bearer to'ken ");
    await editor.fill(JSON.stringify({ jsonrpc: "2.0", id: 1, method: "echo", params: { text } }, null, "\t"));
    // This curl makes the request with Node, which is all that the tests may count on.
    const curl = `const [url, , type, , auth, , body] = process.argv.slice(1);
      const headers = [type, auth].map((line) => line.split(": "));
      fetch(url, { method: "POST", headers, body }).then((reply) => reply.text()).then(console.log);`;
    const env = { NODE: process.execPath, CURL: curl };
    const script = `curl() { "$NODE" -e "$CURL" -- "$@"; }\n${await copy("Copy as curl")}`;
    const { stdout } = await promisify(exec)(script, { env });
    expect(JSON.parse(stdout).result).toEqual({ text, authorization: "Bearer to'ken" });
  });

  test("copies without the clipboard API too, and says why a link cannot be made", async () => {
    const { page, editor, button, copy } = await visit("docs#arith.sum");
    await page.evaluate("void (navigator.clipboard.writeText = undefined)");
    expect(await copy("Copy link")).toBe(`${site.url}prod/docs#arith.sum?params=%5B1%2C2%5D`);
    await editor.fill("{");
    await button("Copy link").click();
    await page.getByText("A link can carry only a request that is valid JSON.").waitFor();
  });

  test("sends the token, and keeps it out of addresses, links and storage", async () => {
    const { page, editor, token, submit, copy } = await visit("docs#echo");
    const addresses = [];
    page.on("request", (request) => addresses.push(request.url()));
    await token.fill("s3cret");
    await editor.fill('{"jsonrpc":"2.0","id":1,"method":"echo","params":["hi"],"auth":"s3cret"}');
    expect(await submit()).toContain("Bearer s3cret");

    const stored = [
      await page.context().storageState({ indexedDB: true }),
      await page.evaluate("({...sessionStorage})"),
    ];
    expect(JSON.stringify([addresses, page.url(), await copy("Copy link"), stored])).not.toContain("s3cret");
    await page.reload();
    expect(await token.inputValue()).toBe("");
    await token.fill("s3cret…");
    expect(await submit()).toContain("a character that a header cannot carry");
  });

  test("follows links to a method and its params, and keeps edits on the way back", async () => {
    const { page, editor, heading, copy, choose } = await visit("docs#POWER");
    await editor.fill('{"params": {"base": 9007199254740993}}');
    const link = await copy("Copy link");
    await choose("echo");
    await page.goBack();
    await heading.getByText("arith.pow").waitFor();
    expect(await editor.inputValue()).toBe('{"params": {"base": 9007199254740993}}');
    expect(await controls(await open(link)).editor.inputValue()).toMatch(/"arith.pow".*"base": 9007199254740993\n/s);

    await page.goto(`${site.url}prod/docs#echo?params=[],"method":"files.put"`);
    await page.getByText("The params in this link are not valid JSON").waitFor();
    expect(await editor.inputValue()).not.toContain("files.put");
    await page.goto(`${site.url}prod/docs#gone%`);
    await page.getByText('There is no method "gone%".').waitFor();
  });

  test("asks for a token when the gateway guards the document, and shows the gateway's own answers", async () => {
    const guarded = await behindGateway(({ rawPath, headers }) => {
      if (rawPath === "/prod/") return { statusCode: 502, body: "<h1>Bad Gateway</h1>" };
      if (rawPath !== "/prod/docs" && headers.authorization !== "Bearer right") return { statusCode: 401, body: "" };
    });
    onTestFinished(guarded.stop);
    const { page, token, submit } = await visit("docs", {}, guarded);
    expect(await page.getByRole("alert").innerText()).toContain("Enter a token");
    await page.keyboard.type("wrong\n");
    await page.getByText("The token was refused (HTTP 401).").waitFor();
    await token.fill("right");
    await token.press("Enter");
    expect(await submit()).toMatch(/Error\s+HTTP 502.*<h1>Bad Gateway<\/h1>/s);
    await guarded.stop();
    expect(await submit()).toContain(`No answer from ${guarded.url}prod/.`);
  });

  test("says that a subscription needs a WebSocket where there is none", async () => {
    const { submit } = await visit("docs#watch");
    expect(await submit("Subscribe")).toContain("This API has no WebSocket endpoint");
  });

  test("fits a phone, showing the list or one method", async () => {
    const { page, editor, search, heading, button, choose, submit } = await visit("docs", {
      viewport: { width: 320, height: 568 },
    });
    const visible = () => Promise.all([search.isVisible(), heading.isVisible()]);
    expect(await visible()).toEqual([true, false]);
    await choose("echo");
    expect(await visible()).toEqual([false, true]);
    await button("Try it").click();
    await editor.fill(`{"jsonrpc":"2.0","id":1,"method":"echo","params":["${"x".repeat(5000)}"]}`);
    await submit();
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(320);
    await page.getByRole("link", { name: "All methods" }).click();
    await search.waitFor();
  });

  test("is light or dark as the system is", async () => {
    const { page } = await visit("docs", { colorScheme: "light" });
    const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
    expect(await background()).toBe("rgb(255, 255, 255)");
    await page.emulateMedia({ colorScheme: "dark" });
    expect(await background()).toBe("rgb(16, 18, 25)");
  });
});
