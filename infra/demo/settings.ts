import type { Construct } from "constructs";

const AUTH_MODES = ["none", "iam", "jwt", "keys"] as const;

export interface Settings {
  readonly auth: (typeof AUTH_MODES)[number];
  /** Comma-separated. */
  readonly disabledMethods: string;
  /** Calls a minute for each caller, or "off". */
  readonly rateLimit: string;
  /** Undefined when the stack is to make its own issuer. */
  readonly jwt?: { issuer: string; audience: string[] };
  readonly monitoring: boolean;
}

/** Reads the CDK context. A wrong value throws here, and not in the deployed function. */
export function readSettings(scope: Construct): Settings {
  const read = (key: string, fallback = "") => String(scope.node.tryGetContext(key) ?? fallback).trim();
  const refuse = (key: string, expected: string) =>
    new Error(`The context value ${key} must be ${expected}, not ${JSON.stringify(read(key))}.`);

  const auth = AUTH_MODES.find((mode) => mode === read("auth", "keys").toLowerCase());
  if (!auth) throw refuse("auth", "none, iam, jwt or keys");

  const rateLimit = read("rateLimit", "600").toLowerCase();
  if (!/^(off|[1-9]\d{0,8})$/.test(rateLimit)) throw refuse("rateLimit", "a number of calls a minute, or off");

  const monitoring = read("monitoring", "off").toLowerCase();
  if (monitoring !== "on" && monitoring !== "off") throw refuse("monitoring", "on or off");

  const issuer = read("jwtIssuer");
  const audience = commaSeparated(read("jwtAudience"));
  if (issuer && audience.length === 0) throw refuse("jwtAudience", "given with jwtIssuer");
  if (!issuer && audience.length > 0) throw refuse("jwtIssuer", "given with jwtAudience");

  return {
    auth,
    disabledMethods: commaSeparated(read("disabledMethods")).join(","),
    rateLimit,
    jwt: issuer ? { issuer, audience } : undefined,
    monitoring: monitoring === "on",
  };
}

function commaSeparated(text: string): string[] {
  return text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
}
