import { createServer, method, namespace, RpcError } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";
import { accessControl, apiKeys, idempotency, rateLimit } from "switchboard-rpc/middleware";
import { memoryStore } from "switchboard-rpc/store";
import { describe, expect, test, vi } from "vitest";
import { bearer, outcomes, repeat, request, send, user } from "./setup.js";

function service(options = {}, { outer = [], onError = undefined } = {}) {
  const erased = vi.fn(() => "erased");
  const whoami = (_params, { caller }) => caller;
  const server = createServer({
    methods: {
      open: method({ public: true, handler: whoami }),
      members: method({ handler: whoami }),
      relay: method({ public: true, handler: (_params, { call }) => call("files.erase") }),
      files: namespace(
        { scopes: ["read"] },
        { list: method({ handler: () => "listed" }), erase: method({ scopes: ["write"], handler: erased }) },
      ),
    },
    aliases: { rm: "files.erase" },
    caseInsensitive: true,
    middleware: [...outer, accessControl(options)],
    onError,
  });
  return { server, erased };
}

async function throughGateway(server, authorizer, name, headers = {}) {
  const reply = await createHandler(server)({
    version: "2.0",
    headers: { "content-type": "application/json", ...headers },
    requestContext: { http: { method: "POST", sourceIp: "192.0.2.1" }, authorizer },
    body: JSON.stringify(request(name)),
  });
  return JSON.parse(reply.body);
}

describe("rules", () => {
  const calls = ["open", "members", "files.list", "files.erase", "rpc.ping"].map((name) => request(name));

  test.each([
    ["anonymous", {}, [true, -32011, -32011, -32011, true]],
    ["without scopes", user("ada"), [true, true, -32013, -32013, true]],
    ["with the namespace's scope", user("ada", ["read"]), [true, true, true, -32013, true]],
    ["with the method's scope alone", user("ada", ["write"]), [true, true, -32013, -32013, true]],
    ["with both", user("ada", ["read", "write"]), [true, true, true, true, true]],
  ])("a caller %s", async (_who, options, expected) => {
    const replies = await send(service().server, calls, options);
    expect(replies.map(({ error }) => error?.code ?? true)).toEqual(expected);
  });

  test("a refusal names the missing scopes", async () => {
    const { error } = await send(service().server, request("rm"), user("ada", ["read"]));
    expect(error).toEqual({ code: -32013, message: "Forbidden", data: { missing: ["write"] } });
  });

  test("aliases, letter case, notifications, local calls and direct invokes are all checked", async () => {
    const { server, erased } = service();
    const ways = [request("rm"), request("RM"), request("Files.Erase"), request("relay")];
    expect(outcomes(await send(server, ways))).toEqual(repeat(4, -32011));
    expect(outcomes(await send(server, ways, user("ada", ["read"])))).toEqual(repeat(4, -32013));
    await send(server, request("rm", { id: undefined }));
    const requestContext = { authorizer: { jwt: { claims: { sub: "ada", scope: "read write" } } } };
    expect((await createHandler(server)(request("rm", { requestContext }))).error.code).toBe(-32011);
    expect(erased).not.toHaveBeenCalled();
    expect(outcomes(await send(server, ways, user("ada", ["read", "write"])))).toEqual(repeat(4, "erased"));
  });

  test("a caller whose credentials have expired is anonymous", async () => {
    const caller = { ...user("ada", ["read"]).caller, expiresAt: Date.now() - 1 };
    const [open, closed] = await send(service().server, [request("open"), request("files.list")], { caller });
    expect(open.result.kind).toBe("anonymous");
    expect(closed.error).toMatchObject({ code: -32011, data: { reason: "The credentials have expired." } });
  });
});

describe("callers that the gateway vouches for", () => {
  const iam = {
    "arn:aws:iam::111111111111:role/team/Editor": ["role"],
    "arn:aws:iam::111111111111:user/ada": ["user"],
    "111111111111": ["account"],
    "*": ["all"],
  };

  test.each([
    ["arn:aws:iam::111111111111:user/ada", ["account", "all", "user"]],
    ["arn:aws:iam::111111111111:user/adam", ["account", "all"]],
    ["arn:aws:sts::111111111111:assumed-role/Editor/session-1", ["account", "all", "role"]],
    ["arn:aws:sts::111111111111:assumed-role/Viewer/Editor", ["account", "all"]],
    ["arn:aws:sts::222222222222:assumed-role/Editor/111111111111", ["all"]],
  ])("%s gets its scopes", async (userArn, scopes) => {
    const { result } = await throughGateway(service({ iam }).server, { iam: { userArn } }, "members");
    expect({ ...result, scopes: result.scopes.sort() }).toEqual({ kind: "iam", id: userArn, scopes });
  });

  test.each(["arn:aws:iam::111111111111:role/*", "Editor"])("the principal %s is refused at start-up", (principal) => {
    expect(() => accessControl({ iam: { [principal]: ["read"] } })).toThrow("is not a principal");
  });

  test("a JWT keeps its scopes, and is not taken for an API key", async () => {
    const { server } = service({ keys: apiKeys({ store: memoryStore() }) });
    const authorizer = { jwt: { claims: { sub: "ada", scope: "read" } } };
    const { headers } = bearer("a.b.c");
    expect((await throughGateway(server, authorizer, "files.list", headers)).result).toBe("listed");
    expect((await throughGateway(server, authorizer, "rm", headers)).error.code).toBe(-32013);
  });
});

describe("authenticate", () => {
  test("is asked once for a batch of 1,000, local calls included", async () => {
    const authenticate = vi.fn(async ({ headers }) => user(headers["x-user"], ["read", "write"]).caller);
    const replies = await send(service({ authenticate }).server, repeat(1000, request("relay")), {
      headers: { "x-user": "ada" },
    });
    expect(outcomes(replies)).toEqual(repeat(1000, "erased"));
    expect(authenticate).toHaveBeenCalledTimes(1);
  });

  test("leaves the caller to the keys by giving undefined", async () => {
    const keys = apiKeys({ store: memoryStore() });
    const { key, id } = await keys.create({ name: "ada" });
    const { server } = service({ keys, authenticate: () => undefined });
    expect((await send(server, request("members"), bearer(key))).result.id).toBe(id);
  });

  test.each([
    ["a refusal", () => Promise.reject(RpcError.unauthorized()), -32011, 0],
    ["a failure", () => JSON.parse("{"), -32603, 1],
    ["scopes in one string", () => ({ kind: "custom", id: "ada", scopes: "unread" }), -32603, 1],
    ["an expiry that is no number", () => ({ ...user("ada", ["read"]).caller, expiresAt: "soon" }), -32603, 1],
    ["a caller without an id", () => ({ kind: "custom", scopes: ["read"] }), -32603, 1],
  ])("%s closes the methods that are not public", async (_what, authenticate, code, reports) => {
    const onError = vi.fn();
    const calls = [...repeat(3, request("files.list")), request("rpc.ping")];
    expect(outcomes(await send(service({ authenticate }, { onError }).server, calls))).toEqual([
      code,
      code,
      code,
      true,
    ]);
    expect(onError).toHaveBeenCalledTimes(reports);
  });

  test.each([
    ["are refused", () => Promise.reject(RpcError.unauthorized()), -32011],
    ["cannot be checked", () => Promise.reject(RpcError.resourceUnavailable()), -32002],
  ])("a keyed retry whose credentials %s does not run again as anonymous", async (_what, failure, code) => {
    const handler = vi.fn(() => "ran");
    const authenticate = vi.fn(async () => user("ada").caller);
    const server = createServer({
      methods: { order: method({ public: true, idempotent: true, handler }) },
      middleware: [accessControl({ authenticate }), idempotency({ store: memoryStore() })],
    });
    const order = () => send(server, request("order", { idempotencyKey: "k" }));
    const first = await order();
    authenticate.mockImplementationOnce(failure);
    expect(outcomes([first, await order(), await order()])).toEqual(["ran", code, "ran"]);
    expect(handler).toHaveBeenCalledTimes(1);
  });

  test("a caller that outer middleware gives one call does not reach the others", async () => {
    const perCall = ({ extra }, next) => next(extra.auth ? user("ada", extra.auth) : {});
    const calls = [["read"], undefined, []].map((auth) => request("files.list", { auth }));
    expect(outcomes(await send(service({}, { outer: [perCall] }).server, calls))).toEqual(["listed", -32011, -32013]);
  });

  test("isCurrent cuts off a caller that has expired or been withdrawn", async () => {
    const access = accessControl({ isCurrent: ({ id }) => id !== "eve" });
    const callers = [user("ada").caller, user("eve").caller, { ...user("ada").caller, expiresAt: 1 }];
    expect(await Promise.all(callers.map(access.isCurrent))).toEqual([true, false, false]);
  });
});

describe("the order of middleware", () => {
  const store = memoryStore();
  const [access, rate, once] = [accessControl(), rateLimit({ limit: 1, store }), idempotency({ store })];
  const start = (middleware, own = []) =>
    createServer({ middleware, methods: { save: method({ middleware: own, handler() {} }) } });

  test.each([
    [[rate, access], [], 'rateLimit() runs before accessControl() for "save"'],
    [[once, access], [], "idempotency() runs before accessControl()"],
    [[access, once, rate], [], "idempotency() runs before rateLimit()"],
    [[rate], [access], "rateLimit() runs before accessControl()"],
    [[once], [once], "idempotency() runs twice"],
    [[rate], [rateLimit({ limit: 2, store })], "Give each its own name"],
  ])("a wrong one throws at start-up (%#)", (middleware, own, message) => {
    expect(() => start(middleware, own)).toThrow(message);
  });

  test("the right one may be spread over levels, with other middleware between", async () => {
    const server = start([access, (_context, next) => next(), rate], [rateLimit({ limit: 2, name: "b", store }), once]);
    expect((await send(server, request("save"), user("ada"))).result).toBeNull();
  });
});
