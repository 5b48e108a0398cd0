import { createHash, createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { SignatureV4 } from "@smithy/signature-v4";
import { id, verifyMessage } from "ethers";
import { privateKeyToAccount } from "viem/accounts";
import { expect, test } from "vitest";
import { bundle } from "./bundle.js";
import { each, scripted } from "./setup.js";

/** Loads a code block of the manual. */
async function recipe(name) {
  const page = readFileSync(new URL("../../../docs/client.md", import.meta.url), "utf8");
  const block = page.split("```").find((text) => text.startsWith(`ts\n// ${name}\n`));
  return import(`data:text/javascript;base64,${Buffer.from(await bundle(block.slice(2))).toString("base64")}`);
}

class Sha256 {
  constructor(secret) {
    this.hash = secret ? createHmac("sha256", secret) : createHash("sha256");
  }
  update = (data) => this.hash.update(data);
  digest = async () => this.hash.digest();
}

test("the SigV4 recipe signs a batch as the AWS SDK would", async () => {
  const credentials = { accessKeyId: "AKIDEXAMPLE", secretAccessKey: "secret", sessionToken: "session" };
  const signer = new SignatureV4({
    credentials,
    service: "execute-api",
    region: "eu-west-1",
    sha256: Sha256,
    applyChecksum: false,
  });
  const { url } = await scripted(async (message, _index, { method, url: path, headers, raw }) => {
    const signingDate = new Date(headers["x-amz-date"].replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
    const expected = await signer.sign({ method, path, headers: { host: headers.host }, body: raw }, { signingDate });
    return each(message, { result: [headers.authorization, expected.headers.authorization] });
  });
  const client = (await recipe("sigv4.ts")).iamClient(`${url}stage`, "eu-west-1", async () => credentials);
  const [[sent, expected]] = await Promise.all([client.a(["Zoë \uFFFD"]), client.b()]);
  expect(sent).toMatch(/^AWS4-HMAC-SHA256 /);
  expect(sent).toBe(expected);
});

test("ethers recovers the signer from the Flashbots recipe's header", async () => {
  const account = privateKeyToAccount(`0x${"11".repeat(32)}`);
  const { url } = await scripted((message, _index, { headers, raw }) => {
    const [address, signature] = headers["x-flashbots-signature"].split(":");
    return each(message, { result: [address, verifyMessage(id(raw), signature)] });
  });
  const client = (await recipe("flashbots.ts")).flashbotsClient(url, account);
  expect(await client.eth_sendBundle([{ note: "é" }])).toEqual([account.address, account.address]);
});
