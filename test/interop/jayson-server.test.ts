import { once } from "node:events";
import jayson from "jayson";
import { createClient } from "switchboard-rpc/client";
import { afterAll, expect, test } from "vitest";

const noted = [];
const http = new jayson.Server({
  add: ([a, b], done) => done(null, a + b),
  greet: ({ name }, done) => done(null, `Hej ${name}`),
  note: (params, done) => done(null, noted.push(params)),
  refuse: (_params, done) => done({ code: 404, message: "Gone", data: [1] }),
}).http();
await once(http.listen(0, "127.0.0.1"), "listening");
afterAll(() => http.close());
const client = createClient({ url: `http://127.0.0.1:${http.address().port}` });

test("the client makes single calls and notifications to jayson's server", async () => {
  expect(await client.call("add", [1, 2])).toBe(3);
  expect(await client.call("greet", { name: "Åsa" })).toBe("Hej Åsa");
  await client.notify("note", ["alone"]);
  expect(noted).toContainEqual(["alone"]);
});

test("a batch with a notification and errors is sorted out", async () => {
  const batch = client.batch([{ method: "refuse" }, { method: "nope" }, { method: "add", params: [1, 1] }]);
  expect(await Promise.all([client.call("add", [2, 2]), client.notify("note", [0]), batch])).toMatchObject([
    4,
    undefined,
    [{ error: { code: 404, message: "Gone", data: [1] } }, { error: { code: -32601 } }, { result: 2 }],
  ]);
});
