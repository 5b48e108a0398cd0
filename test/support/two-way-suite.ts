import { expect, test } from "vitest";
import { request } from "./rpc.js";

/** What every two-way transport does alike. `connect` gives a rawPeer on two-way-server, with 3 subscriptions and 32 KB. */
export function twoWaySuite(connect) {
  const event = (subscription, text) => ({
    jsonrpc: "2.0",
    method: "rpc.subscription",
    params: { subscription, result: { text } },
  });

  test("a batch gets one frame, and a notification none", async () => {
    const peer = await connect();
    peer.send(request("repeat", [1]));
    peer.send([request("repeat", [1]), request("insist", [], 1), request("missing", [], 2)]);
    expect(await peer.next()).toMatchObject([
      { id: 1, result: "finished" },
      { id: 2, error: { code: -32601 } },
    ]);
    expect(peer.inbox).toEqual([]);
  });

  test("a reply too large for a message is -32005 with its id", async () => {
    const peer = await connect();
    expect((await peer.call("repeat", [33_000])).error.data).toEqual({
      limit: "responseBytes",
      max: 32_768,
      executed: true,
    });
    expect((await peer.call("repeat", [32_000])).result).toHaveLength(32_000);
  });

  test("events reach the subscribers of their key, in order, until they unsubscribe", async () => {
    const [listener, elsewhere, speaker] = [await connect(), await connect(), await connect()];
    const { result: id } = await listener.call("join", ["a"]);
    const { result: other } = await elsewhere.call("join", ["b"]);
    speaker.send(["1", "2", "3"].map((text) => request("say", ["a", text], text)));
    await speaker.next();
    for (const text of ["1", "2", "3"]) expect(await listener.next()).toEqual(event(id, text));

    expect((await elsewhere.call("rpc.unsubscribe", [id])).error.code).toBe(-32001);
    expect((await listener.call("rpc.unsubscribe", [id])).result).toBe(true);
    expect((await listener.call("rpc.unsubscribe", [id])).error.code).toBe(-32001);
    await speaker.call("say", ["a", "unheard"]);
    await speaker.call("say", ["b", "heard"]);
    expect(await elsewhere.next()).toEqual(event(other, "heard"));
    await listener.call("rpc.ping");
    expect(listener.inbox).toEqual([]);
  });

  test("racing subscriptions stop at the limit, and unsubscribing makes room", async () => {
    const peer = await connect();
    const replies = await Promise.all(Array.from({ length: 6 }, () => peer.call("join", ["limit"])));
    const refusal = { limit: "subscriptions", max: 3, executed: true };
    expect(replies.filter(({ error }) => error).map(({ error }) => error.data)).toEqual([refusal, refusal, refusal]);
    await peer.call("rpc.unsubscribe", [replies.find(({ result }) => result).result]);
    expect((await peer.call("join", ["limit"])).result).toEqual(expect.any(String));
  });

  test("notifications that a handler did not await still come in order, ahead of its reply", async () => {
    const peer = await connect();
    expect((await peer.call("count", [5])).result).toBe("counted");
    expect(peer.inbox.map(({ method, params }) => [method, params.step])).toEqual(
      [1, 2, 3, 4, 5].map((step) => ["progress", step]),
    );
  });

  test.each([
    [{ result: "yes" }, { result: "yes" }],
    [{ error: { code: 7, message: "No" } }, { error: { code: 7, message: "No" } }],
  ])("a callback gets the answer %j from its own connection alone", async (answer, outcome) => {
    const [peer, stranger] = [await connect(), await connect()];
    const asked = peer.call("ask", ["sure?"]);
    const { id, params } = await peer.next(({ method }) => method === "answer");
    stranger.send({ jsonrpc: "2.0", id, result: "forged" });
    await stranger.call("insist");
    peer.send({ jsonrpc: "2.0", id, ...answer });
    expect(await asked).toMatchObject(outcome);
    expect([params, peer.inbox, stranger.inbox]).toEqual([{ question: "sure?" }, [], []]);
  });

  test("a callback that gets no answer times out", async () => {
    const peer = await connect();
    expect((await peer.call("ask", ["anyone?", 100])).error.data).toEqual({
      limit: "callbackTime",
      max: 100,
      executed: true,
    });
  });

  test("rpc.cancel aborts that connection's call, and spares a later one with the same id", async () => {
    const [peer, stranger] = [await connect(), await connect()];
    peer.send(request("wait", [20_000], 7));
    await peer.next(({ method }) => method === "waiting");
    await stranger.call("rpc.cancel", [7]);
    await peer.call("rpc.cancel", ["7"]);
    await peer.call("insist");
    expect(peer.inbox).toEqual([]);

    await peer.call("rpc.cancel", [6, 7]);
    expect((await peer.next(({ id }) => id === 7)).error.code).toBe(-32800);
    await peer.next(({ method }) => method === "aborted");
    await peer.call("insist");
    peer.send(request("wait", [600], 7));
    expect((await peer.next(({ id }) => id === 7)).result).toBe("waited");
  });

  test("a method that is not cancellable runs to its end", async () => {
    const peer = await connect();
    peer.send([request("insist", [], 1), request("rpc.cancel", [1])]);
    expect(await peer.next()).toMatchObject([{ id: 1, result: "finished" }]);
  });
}
