import { createServer, method, namespace } from "switchboard-rpc";
import { expect, test } from "vitest";
import { call } from "../../support/rpc.js";

const name = method({ handler: (_params, context) => context.method });
const methods = { a: { b: { deepName: name } }, top: name };

test("namespaces, aliases and letter case all lead to the canonical name", async () => {
  const server = createServer({ methods, aliases: { Short: "a.b.deepName" }, caseInsensitive: true });
  for (const sent of ["a.b.deepName", "A.B.DEEPNAME", "Short", "sHORT"]) {
    expect((await call(server, sent)).result).toBe("a.b.deepName");
  }
});

test.each(["TOP", "a", "a.b", "top.handler", "__proto__", "toString", ""])("%j is no method", async (sent) => {
  expect((await call(createServer({ methods }), sent)).error.code).toBe(-32601);
});

test("a disabled method is -32004 by any name, and says why", async () => {
  const server = createServer({ methods, aliases: { t: "top" }, caseInsensitive: true, disabledMethods: ["T"] });
  for (const sent of ["top", "TOP", "t"]) {
    expect((await call(server, sent)).error).toMatchObject({ code: -32004, data: { reason: "disabled" } });
  }
});

test.each([
  [{ methods: { rpc: { mine: name } } }, 'Rename "rpc.mine"'],
  [{ methods: { RPC: { mine: name } }, caseInsensitive: true }, "reserves the prefix"],
  [{ methods, aliases: { "rpc.top": "top" } }, 'Rename "rpc.top"'],
  [{ methods: { "a.b": name, a: { b: name } } }, '"a.b" collides'],
  [{ methods: { top: name, TOP: name }, caseInsensitive: true }, '"TOP" collides with "top"'],
  [{ methods, aliases: { top: "a.b.deepName" } }, '"top" collides'],
  [{ methods, aliases: { x: "nothing" } }, 'The alias "x" points to "nothing"'],
  [{ methods, disabledMethods: ["typo"] }, 'disabledMethods names "typo"'],
  [{ methods: { bare: () => 1 } }, '"bare" is not a method'],
  [{ methods: { empty: method({}) } }, '"empty" has no handler'],
  [{ methods: { m: method({ params: { a: Number }, handler() {} }) } }, 'The param "a" of "m" is not a schema'],
  [{ methods: { m: method({ cost: -1, handler() {} }) } }, 'The cost of "m"'],
  [
    { methods: { a: namespace({ scopes: ["x"] }, { m: method({ public: true, handler() {} }) }) } },
    '"a.m" is public but',
  ],
  [{ methods, limits: { batchsize: 1 } }, 'There is no limit "batchsize"'],
  [{ methods, limits: { concurrency: 0 } }, "limits.concurrency must be a positive integer"],
  [{ methods, limits: { depth: Infinity } }, "limits.depth can be at most 1000"],
])("a mistake throws at start-up: %#", (options, message) => {
  expect(() => createServer(options)).toThrow(message);
});

test("scopes add up through namespaces, and close what was public", async () => {
  const policy = (guards) => method({ ...guards, handler: (_params, context) => context.policy });
  const server = createServer({
    methods: namespace(
      { public: true },
      { open: policy({}), a: namespace({ scopes: ["x"] }, { b: policy({ scopes: ["y"], cost: 3 }) }) },
    ),
  });
  expect((await call(server, "open")).result).toEqual({ public: true, scopes: [], cost: 1, idempotent: false });
  expect((await call(server, "a.b")).result).toEqual({ public: false, scopes: ["x", "y"], cost: 3, idempotent: false });
});
