import { createClient, webSocketTransport } from "switchboard-rpc/client";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { describeInBrowser } from "../../support/browser.js";
import { startDemo } from "../../support/demo.js";
import { gate } from "../../support/rpc.js";
import { bundle } from "./bundle.js";
import { failure } from "./setup.js";

const demo = await startDemo({ maxInstances: 2 });
afterAll(() => demo.stop());
const overHttp = createClient({ url: demo.url, idempotentMethods: ["phonebook.save"] });
const person = { firstName: "Zoë", lastName: "Ångström" };

function connect(options = {}) {
  const client = createClient({ transport: webSocketTransport({ url: demo.webSocketUrl, WebSocket, ...options }) });
  onTestFinished(client.close);
  return client;
}

test("calls get the same answers over HTTP and a socket", async () => {
  const calls = [{ method: "sum", params: [1, 2] }, { method: "phonebook.byId", params: [999] }, { method: "nope" }];
  const expected = [{ result: 3 }, { error: { code: -32001 } }, { error: { code: -32601 } }];
  expect(await overHttp.batch(calls)).toMatchObject(expected);
  expect(await connect().batch(calls)).toMatchObject(expected);
});

test("the client's limit on a message is the gateway's", async () => {
  const name = "x".repeat(33_000);
  const careful = connect();
  expect(await failure(careful.phonebook.search({ name }))).toMatchObject({ data: { limit: "requestBytes" } });
  expect(await failure(careful.phonebook.search({ name: name.slice(400) }))).toMatchObject({ code: -32602 });
  const careless = connect({ maxBytes: Infinity });
  expect((await failure(careless.phonebook.search({ name }))).message).toContain("code 1009");
});

test("a subscription gets changes made over HTTP, before and after the gateway closes its socket", async () => {
  const client = connect({ maxBytes: Infinity });
  const gap = gate();
  const changes = await client.subscribe("phonebook.watch", [], { onGap: gap.open });
  const { id } = await overHttp.phonebook.save({ person });
  expect((await changes.next()).value).toEqual({ id, change: "saved" });

  await failure(client.sum(Array(20_000).fill(1)));
  await gap.promise;
  await overHttp.phonebook.remove({ id });
  expect((await changes.next()).value).toEqual({ id, change: "removed" });
});

describeInBrowser("the client in Chromium", (open) => {
  test("batches over HTTP and subscribes over the browser's own WebSocket", async () => {
    // Any page of the API's origin will do, as long as it has no policy against scripts.
    const page = await open(`${demo.url}/openrpc.json`);
    const posts = [];
    page.on("request", (request) => request.method() === "POST" && posts.push(request.postDataJSON().length));
    const source = `import { createClient, webSocketTransport } from "switchboard-rpc/client";
      export async function run(url, person) {
        const http = createClient({ url: "/", idempotentMethods: ["phonebook.save"] });
        const live = createClient({ transport: webSocketTransport({ url, token: "any?>token" }) });
        const changes = await live.subscribe("phonebook.watch");
        const [saved, sum, code] = await Promise.all([
          http.phonebook.save({ person }),
          http.sum([1, 2]),
          http.arith.divide([1, 0]).catch((error) => error.code),
        ]);
        for await (const change of changes) return { saved, sum, code, change, square: await live.arith.pow([3]) };
      }`;
    const script = await bundle(source, { format: "iife", globalName: "app" });
    const seen = await page.evaluate(`${script}; app.run(...${JSON.stringify([demo.webSocketUrl, person])})`);
    const change = { id: seen.saved.id, change: "saved" };
    expect([seen, posts]).toMatchObject([{ saved: person, sum: 3, code: -32000, change, square: 9 }, [3]]);
  });
});
