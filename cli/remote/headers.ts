import { unescape as percentDecode } from "node:querystring";
import { UsageError } from "../command.js";
import { readText } from "../input/file.js";
import type { RemoteFlags } from "./options.js";
import type { Secrets } from "./secrets.js";

const HEADER = /^([!#-'*+.^-z|~\dA-Z-]+):(.*)$/s;
const HEADER_VALUE = /^[\t -~]*$/;
const SECRET_NAME = /auth|key|token|secret|passw|cookie|signature|session/i;
const FRAMING = ["content-length", "transfer-encoding"];

/** The headers that the flags and the URL's user and password ask for. No message here repeats a value. */
export async function readHeaders(flags: RemoteFlags, url: URL, secrets: Secrets): Promise<Headers> {
  const headers = new Headers();
  function add(name: string, value: string, source: string): void {
    if (!HEADER_VALUE.test(value)) throw new UsageError(`${source} must be one line of printable ASCII.`);
    headers.append(name, value);
    if (SECRET_NAME.test(name)) secrets.add(value.replace(/^(?:basic|bearer) +/i, ""));
  }

  for (const line of flags.header ?? []) {
    const [, name, value = ""] = HEADER.exec(line) ?? [];
    if (!name) throw new UsageError("write a header as -H 'Name: value'.");
    if (FRAMING.includes(name.toLowerCase())) throw new UsageError(`the header ${name} is set for you.`);
    add(name, value.trim(), `the header ${name}`);
  }
  for (const [name, value] of url.searchParams) if (SECRET_NAME.test(name)) secrets.add(value);

  const inUrl = url.username || url.password ? percentDecode(`${url.username}:${url.password}`) : undefined;
  const ways = [flags.bearer, flags.basic, flags.sigv4, inUrl, headers.get("authorization") ?? undefined];
  if (ways.filter((way) => way !== undefined).length > 1) {
    throw new UsageError("give only one of --bearer, --basic, --sigv4, an Authorization header and a user in the URL.");
  }

  if (flags.bearer !== undefined) {
    const token = (await valueOrFile(flags.bearer)).trim().replace(/^bearer +/i, "");
    if (!token) throw new UsageError("the token of --bearer is empty.");
    add("authorization", `Bearer ${token}`, "the token of --bearer");
  }
  const login = flags.basic === undefined ? inUrl : await valueOrFile(flags.basic);
  if (login !== undefined) {
    if (!login.includes(":")) throw new UsageError("write --basic as USER:PASSWORD. Either may be empty.");
    // Some services take the key as the user, with no password.
    secrets.add(login.slice(login.indexOf(":") + 1) || login.slice(0, -1));
    add("authorization", `Basic ${Buffer.from(login).toString("base64")}`, "--basic");
  }
  return headers;
}

async function valueOrFile(value: string): Promise<string> {
  return value.startsWith("@") ? (await readText(value.slice(1))).replace(/[\r\n]+$/, "") : value;
}
