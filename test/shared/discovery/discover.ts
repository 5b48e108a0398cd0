import { validateOpenRPCDocument } from "@open-rpc/schema-utils-js";
import { createServer, method } from "switchboard-rpc";
import { createHandler } from "switchboard-rpc/lambda";
import { expect } from "vitest";

export const declare = (definition = {}) => method({ handler: () => null, ...definition });

export async function call(server, name) {
  return JSON.parse(await server.handle(JSON.stringify({ jsonrpc: "2.0", id: 1, method: name })));
}

export function get(server, rawPath, rawQueryString = "") {
  return createHandler(server)({
    version: "2.0",
    rawPath,
    rawQueryString,
    requestContext: { http: { method: "GET" } },
  });
}

/** What `rpc.discover` gives for these methods, once it has been found valid. */
export async function discover(methods, options = {}) {
  const { result } = await call(createServer({ methods, ...options }), "rpc.discover");
  expect(validateOpenRPCDocument(result)).toBe(true);
  return result;
}

export async function describeOne(definition) {
  return (await discover({ one: declare(definition) })).methods[0];
}
