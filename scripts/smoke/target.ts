import type { Endpoint } from "../../cli/remote/endpoint.js";

export interface Reply {
  readonly id?: unknown;
  readonly result?: unknown;
  readonly error?: { readonly code: number; readonly data?: unknown };
}

/** What is checked, and how. A check throws to fail, and returns the reason if it had to be skipped. */
export type Checks = Record<string, (target: Target) => Promise<string | undefined> | Promise<void>>;

export function request(method: string, params?: object, id: unknown = 1) {
  return { jsonrpc: "2.0", id, method, params };
}

/** The demo under test. */
export class Target {
  readonly endpoint: Endpoint;
  /** The same credentials for another address. */
  readonly endpointAt: (url: string) => Promise<Endpoint>;
  /** SigV4 covers the body, and the signer takes only text. */
  readonly isSigned: boolean;

  constructor(endpoint: Endpoint, endpointAt: (url: string) => Promise<Endpoint>, isSigned: boolean) {
    this.endpoint = endpoint;
    this.endpointAt = endpointAt;
    this.isSigned = isSigned;
  }

  async fetch(method: string, path: string): Promise<Response> {
    const url = new URL(path, this.endpoint.url.href.replace(/\/?$/, "/")).href;
    const headers = await (await this.endpointAt(url)).headers(method);
    return fetch(url, { method, headers, redirect: "error", signal: AbortSignal.timeout(this.endpoint.timeoutMs) });
  }

  async post(body: string | Buffer, extraHeaders: Record<string, string> = {}): Promise<Response> {
    const { url, timeoutMs } = this.endpoint;
    const credentials = await this.endpoint.headers("POST", String(body));
    const headers = { "content-type": "application/json", ...credentials, ...extraHeaders };
    const sent = typeof body === "string" ? body : new Uint8Array(body);
    return fetch(url, {
      method: "POST",
      headers,
      body: sent,
      redirect: "error",
      signal: AbortSignal.timeout(timeoutMs),
    });
  }

  async send<T = Reply>(message: object): Promise<T> {
    const response = await this.post(JSON.stringify(message));
    if (response.status !== 200) throw new Error(`HTTP ${response.status}: ${await response.text()}`);
    return response.json();
  }

  async call<T>(method: string, params?: object): Promise<T> {
    const { result, error } = await this.send(request(method, params));
    if (error) throw new Error(`${method}: ${JSON.stringify(error)}`);
    return result as T;
  }

  /** Runs `check` with a new person, who is removed afterwards. */
  async withPerson(check: (id: number) => Promise<void>): Promise<string | undefined> {
    const { result, error } = await this.send(request("phonebook.save", [{ firstName: "Smoke", lastName: "Test" }]));
    if (error?.code === -32011 || error?.code === -32013) return "needs credentials with the read and write scopes";
    if (error) throw new Error(`phonebook.save: ${JSON.stringify(error)}`);
    const { id } = result as { id: number };
    try {
      await check(id);
      return undefined;
    } finally {
      await this.call("phonebook.remove", [id]);
    }
  }
}
