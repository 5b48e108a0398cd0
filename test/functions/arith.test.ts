import fc from "fast-check";
import { expect, test } from "vitest";
import { startInstance } from "./setup.js";

const { call, server } = await startInstance();
const MAX = Number.MAX_SAFE_INTEGER;

test.each([
  ["arith.sum", [1, 2, 4], 7],
  ["sum", [], 0],
  ["subtract", [42, 23], 19],
  ["Arith.Subtract", { subtrahend: 23, minuend: 42 }, 19],
  ["MULTIPLY", [2.5, 4], 10],
  ["arith.divide", [7, 2], { quotient: 3, remainder: 1 }],
  ["arith.divide", [-7, 2], { quotient: -3, remainder: -1 }],
  ["arith.divide", [7, -2], { quotient: -3, remainder: 1 }],
  ["arith.pow", [3], 9],
  ["arith.pow", { base: 2, exp: -1 }, 0.5],
  ["arith.pi", undefined, Math.PI],
])("%s of %j is %j", async (method, params, result) => {
  expect(await call(method, params)).toEqual(result);
});

test.each([
  ["sum", [1e308, 1e308], "Infinity"],
  ["subtract", [-1e308, 1e308], "-Infinity"],
  ["multiply", [1e200, 1e200], "Infinity"],
  ["arith.pow", [0, -1], "Infinity"],
  ["arith.pow", [-8, 0.5], "NaN"],
  ["arith.divide", [1, 0], "divisor is zero"],
  ["arith.divide", [0, 0], "divisor is zero"],
])("%s of %j has no answer", async (method, params, reason) => {
  await expect(call(method, params)).rejects.toMatchObject({
    code: -32000,
    data: { reason: expect.stringContaining(reason) },
  });
});

test.each([
  ["arith.divide", "[1.5,1]"],
  ["arith.divide", "[9007199254740993,1]"],
  ["multiply", "[1e999,0]"],
  ["sum", '[1,"2"]'],
  ["arith.pi", "[1]"],
])("%s refuses the params %s", async (method, params) => {
  const reply = await server.handle(`{"jsonrpc":"2.0","id":1,"method":"${method}","params":${params}}`);
  expect(JSON.parse(reply).error.code).toBe(-32602);
});

test("division agrees with BigInt on all safe integers", async () => {
  const integer = fc.oneof(fc.maxSafeInteger(), fc.integer({ min: -9, max: 9 }), fc.constantFrom(MAX, MAX - 1, -MAX));
  const property = fc.asyncProperty(integer, integer.filter(Boolean), async (a, b) => {
    expect(await call("arith.divide", [a, b])).toEqual({
      quotient: Number(BigInt(a) / BigInt(b)),
      remainder: Number(BigInt(a) % BigInt(b)),
    });
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a negative zero is answered as 0", async () => {
  expect(await call("multiply", [-1, 0])).toBe(0);
  expect(await call("arith.divide", [-1, 2])).toEqual({ quotient: 0, remainder: -1 });
  expect(await call("arith.divide", [-4, 2])).toEqual({ quotient: -2, remainder: 0 });
});

test("a huge list of wrong elements is refused without a report on each", async () => {
  const { code, data } = await call("sum", [1, ...Array(500_000).fill("")]).catch((error) => error);
  expect([code, data.issues[0].path, data.issues.length, data.omitted]).toEqual([-32602, "[1]", 100, undefined]);
});
