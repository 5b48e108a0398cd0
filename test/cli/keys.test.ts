import { execFile } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient, webSocketTransport } from "switchboard-rpc/client";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { WebSocket } from "ws";
import { UsageError } from "../../cli/command.js";
import { run } from "../../cli/keys.js";
import { startDemo } from "../support/demo.js";

function keys(...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, [inject("cli"), "keys", ...args], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

describe("on the demo", () => {
  let harness;
  let dataDir;
  beforeAll(async () => {
    dataDir = await mkdtemp(join(tmpdir(), "switchboard-keys-"));
    harness = await startDemo({ context: { auth: "keys" }, dataDir });
  });
  afterAll(async () => {
    await harness?.stop();
    await rm(dataDir, { recursive: true });
  });

  const local = (...args) => keys(...args, "--data-dir", dataDir);
  const named = (table, ...args) => keys(...args, "--table", table, "--dynamodb-endpoint", harness.dynamodbEndpoint);
  const as = (bearer) => createClient({ url: harness.url, auth: { bearer }, retries: 0 });

  test("a new key opens what its scopes say, and is listed without its secret", async () => {
    const created = await local("create", "--name", "Zoë", "--scope", "read, other", "--expires", "2100-01-31");
    expect(created).toMatchObject({ code: 0, stdout: expect.stringMatching(/^sbk_\w+\n$/) });
    expect(created.stderr).toMatch(/^switchboard: created key .*\n$/);
    const key = created.stdout.trim();
    expect(await as(key).call("phonebook.search")).toEqual({ people: [] });
    await expect(as(key).call("phonebook.remove", [1])).rejects.toMatchObject({ code: -32013 });

    const { stdout } = await local("list");
    expect(stdout).toMatch(
      new RegExp(`^${key.split("_")[1]} +active +read,other +- .* 2100-01-31T00:00:00Z +Zoë$`, "m"),
    );
    expect(stdout).not.toContain(key.split("_")[2]);
  });

  test("a key is made and revoked in a table that is named, as a deployed one is", async () => {
    const table = harness.outputs.ApiStateTable;
    const created = await named(table, "create", "--name", "ci", "--expires", "2h", "--json");
    expect(created.stderr).toContain("has no scopes");
    const { id, key, createdAt, expiresAt } = JSON.parse(created.stdout);
    expect(Math.round((Date.parse(expiresAt) - Date.parse(createdAt)) / 3_600_000)).toBe(2);
    expect(JSON.parse((await named(table, "revoke", id, "--json")).stdout)).toMatchObject({ id, status: "revoked" });
    await expect(as(key).call("phonebook.search")).rejects.toMatchObject({
      data: { reason: "The API key is revoked." },
    });
  });

  test("a key's own rate holds on a WebSocket, with the server's limit off", async () => {
    const token = (await local("create", "--name", "slow", "--scope", "read", "--rate", "2")).stdout.trim();
    const transport = webSocketTransport({ url: harness.webSocketUrl, WebSocket, token });
    const client = createClient({ transport, retries: 0 });
    // Five calls pass the rate even if a minute ends among them.
    const outcomes = [];
    while (outcomes.length < 5) outcomes.push(await client.call("phonebook.search").catch((error) => error.data));
    client.close();
    expect(outcomes[0]).toEqual({ people: [] });
    expect(outcomes).toContainEqual({ limit: "rate", max: 2, executed: false, retryAfterMs: expect.any(Number) });
  });

  test("an unknown id, a missing table and no harness each fail with their cause", async () => {
    await expect(run(["revoke", "0123456789abcdef", "--data-dir", dataDir])).rejects.toThrow("no key with that id");
    await expect(run(["list", "--data-dir", join(dataDir, "none")])).rejects.toThrow("no harness is running");
    expect(await named("absent", "list")).toMatchObject({ code: 1, stderr: expect.stringContaining("does not exist") });
  });
});

test.each([
  [[], "create, list or revoke"],
  [["create"], "--name"],
  [["create", "--name", ""], "1 to 100 characters"],
  [["create", "--name", "a", "--rate", "1.5"], "whole number"],
  [["create", "--name", "a", "--expires", "30"], "--expires takes"],
  [["create", "--name", "a", "--expires", "2100-02-30"], "--expires takes"],
  [["create", "--name", "a", "--expires", "2100-01-01T12:00"], "with its zone"],
  [["create", "--name", "a", "--expires", "2001-01-01"], "in the future"],
  [["revoke"], "takes one id"],
  [["list", "--table", ""], "empty value"],
  [["list", "--region", "eu-west-1"], "needs --table"],
  [["list", "--table", "t", "--data-dir", "d"], "not both"],
  [["list", "--table", "t", "--dynamodb-endpoint", "localhost:8000"], "takes a URL"],
])("keys %j is a usage error", async (args, message) => {
  const error = await run(args).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
});
