import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { startHarness } from "switchboard-rpc/testing";
import { vi } from "vitest";

export const shopDir = fileURLToPath(new URL("fixtures/shop", import.meta.url));

export const startShop = (options = {}) =>
  startHarness({ cwd: shopDir, dynamodbEndpoint: process.env.TEST_DYNAMODB_ENDPOINT || undefined, ...options });

/** Unlike fetch, this sends exactly the headers that it is given. */
export function send(url, { method = "GET", headers = {}, body = undefined } = {}) {
  return new Promise((resolve, reject) => {
    const sent = request(url, { method, headers, agent: false }, async (response) => {
      const bytes = await buffer(response);
      const text = bytes.toString();
      resolve({ status: response.statusCode, headers: response.headers, bytes, text, json: () => JSON.parse(text) });
    });
    sent.on("error", reject).end(body);
  });
}

export const post = (url, value, headers = {}) =>
  send(url, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(value),
  });

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });
