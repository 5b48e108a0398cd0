import { wireText } from "../../protocol/messages.js";
import { curlCommand } from "./curl.js";
import { compact } from "./json-text.js";

/** What came back for a request. */
export interface Answer {
  /** Such as "HTTP 200". */
  readonly via: string;
  readonly status?: number;
  readonly text: string;
  readonly durationMs: number;
}

/** The API that served this page. Its methods throw errors whose messages are meant for the user. */
export class Endpoint {
  /** The page's own address less `docs`, so a stage or a domain mapping carries over. */
  readonly url = location.origin + location.pathname.replace(/docs\/?$/, "");
  readonly webSocketUrl = document.body.dataset.webSocketUrl;
  readonly #tokenField: HTMLInputElement;

  constructor(tokenField: HTMLInputElement) {
    this.#tokenField = tokenField;
  }

  get token(): string {
    const token = this.#tokenField.value.trim().replace(/^(authorization:\s*)?bearer\s+/i, "");
    if (/[^ -~]/.test(token)) throw new Error("The token has a character that a header cannot carry. Paste it again.");
    return token;
  }

  discover(): Promise<Answer> {
    return this.#fetch(`${this.url}openrpc.json`, { headers: this.#authorization() });
  }

  post(request: string): Promise<Answer> {
    return this.#fetch(this.url, { method: "POST", headers: this.#postHeaders(), body: compactRequest(request) });
  }

  curl(request: string): string {
    return curlCommand(this.url, this.#postHeaders(), compactRequest(request));
  }

  /** Browsers cannot set a WebSocket's headers, and a URL ends up in access logs, so the token is a subprotocol. */
  connect(): WebSocket {
    if (!this.webSocketUrl) throw new Error("This API has no WebSocket endpoint, which subscriptions need.");
    const encoded = btoa(this.token).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
    return new WebSocket(this.webSocketUrl, encoded ? ["jsonrpc", `bearer.${encoded}`] : ["jsonrpc"]);
  }

  #authorization(): Record<string, string> {
    return this.token ? { Authorization: `Bearer ${this.token}` } : {};
  }

  #postHeaders(): Record<string, string> {
    return { "Content-Type": "application/json", ...this.#authorization() };
  }

  async #fetch(url: string, init: RequestInit): Promise<Answer> {
    const startedAt = performance.now();
    try {
      const response = await fetch(url, { ...init, cache: "no-store" });
      const { status } = response;
      return { via: `HTTP ${status}`, status, text: await response.text(), durationMs: performance.now() - startedAt };
    } catch (cause) {
      throw new Error(`No answer from ${url}. Check that the server is running and that you are online.`, { cause });
    }
  }
}

export function compactRequest(request: string): string {
  return wireText(compact(request));
}
