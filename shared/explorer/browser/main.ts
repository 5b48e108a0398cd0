import type { OpenRpcDocument } from "../../discovery/open-rpc-types.js";
import { tryJson } from "../../protocol/messages.js";
import { h, note } from "./dom.js";
import { Endpoint } from "./endpoint.js";
import { explore } from "./explorer.js";

// The field is the only place where the token is kept.
const tokenField = h("input", {
  type: "password",
  placeholder: "Key or JWT",
  autocomplete: "off",
  onkeydown: ({ key }) => key === "Enter" && load(),
});
const endpoint = new Endpoint(tokenField);
const title = h("h1", {}, "API explorer");
const version = h("span", { class: "version" });
const root = h("div", { class: "explorer" });
let state: "idle" | "loading" | "loaded" = "idle";

/** The page itself holds nothing about the API, so it can be public while the document is not. */
async function fetchDocument(): Promise<OpenRpcDocument> {
  const { status, text, via } = await endpoint.discover();
  if (status === 401 || status === 403) {
    tokenField.focus();
    throw new Error(
      endpoint.token
        ? `The token was refused (${via}). Enter another one.`
        : "This API shows its methods only to callers that it knows. Enter a token at the top of the page.",
    );
  }
  const api = tryJson(text) as OpenRpcDocument | undefined;
  if (!Array.isArray(api?.methods)) throw new Error(`${endpoint.url}openrpc.json gave no document (${via}).`);
  return api;
}

async function load(): Promise<void> {
  if (state !== "idle") return;
  state = "loading";
  root.replaceChildren(h("main", { class: "notice" }, note("Loading…")));
  try {
    const api = await fetchDocument();
    title.textContent = api.info.title;
    version.textContent = api.info.version;
    explore(root, api, endpoint);
    state = "loaded";
  } catch (error) {
    const retry = h("button", { class: "primary", onclick: load }, "Try again");
    root.replaceChildren(h("main", { class: "notice" }, h("p", { role: "alert" }, (error as Error).message), retry));
    state = "idle";
  }
}

document.body.append(
  h(
    "header",
    { class: "top" },
    h("div", { class: "brand" }, title, version),
    h("div", { class: "address" }, h("strong", {}, "POST"), h("code", {}, endpoint.url)),
    h("label", {}, "Token", tokenField),
  ),
  root,
);
load();
