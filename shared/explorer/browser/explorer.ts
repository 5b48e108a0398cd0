import type { MethodObject, OpenRpcDocument } from "../../discovery/open-rpc-types.js";
import { tryJson } from "../../protocol/messages.js";
import { h, note } from "./dom.js";
import type { Endpoint } from "./endpoint.js";
import { EventFeed } from "./event-feed.js";
import { readLink } from "./link.js";
import { methodDocs } from "./method-docs.js";
import { MethodList } from "./method-list.js";
import { Workbench } from "./workbench.js";

/** Fills `root` with the list of methods and the one that the address names, and keeps it so. */
export function explore(root: HTMLElement, api: OpenRpcDocument, endpoint: Endpoint): void {
  const named = api.components.schemas;
  const list = new MethodList(api, endpoint.url);
  const feed = new EventFeed();
  const main = h("main");
  const back = h("a", { class: "back", href: "#" }, "All methods");
  const benches = new Map<MethodObject, Workbench>();
  let current: { method: MethodObject; bench: Workbench } | undefined;

  function show(): void {
    const link = readLink(location.hash);
    // A narrow screen shows either the list or a method. A wide one shows both, so it needs a method from the start.
    root.dataset.view = link.method ? "method" : "list";
    const method = link.method ? findMethod(api, link.method) : (current?.method ?? api.methods[0]);
    document.title = link.method && method ? `${method.name} · ${api.info.title}` : api.info.title;
    list.mark(method)?.scrollIntoView({ block: "nearest" });
    if (!method) {
      current = undefined;
      main.replaceChildren(back, note(link.method ? `There is no method "${link.method}".` : "There are no methods."));
      return;
    }
    const bench = benches.get(method) ?? new Workbench(method, named, endpoint, feed);
    benches.set(method, bench);
    current = { method, bench };
    // Params that are one JSON value cannot add members to the request, such as another method.
    if (link.params && tryJson(link.params) !== undefined) bench.fill(link.params);
    const damaged = link.params !== undefined && tryJson(link.params) === undefined;
    const warning = damaged && note("The params in this link are not valid JSON, so they were left out.");
    // Where the request stands below the documentation, it may be screens away.
    const jump = h("button", { class: "jump", onclick: () => bench.reveal() }, "Try it");
    main.replaceChildren(
      h("div", { class: "shortcuts" }, back, jump),
      methodDocs(method, named),
      h("div", { class: "stack" }, warning, bench.element, feed.element),
    );
  }

  root.replaceChildren(list.element, main);
  show();
  addEventListener("hashchange", () => {
    show();
    scrollTo(0, 0);
    const target = root.dataset.view === "list" ? list.mark(current?.method) : main.querySelector("h2");
    target?.focus({ preventScroll: true });
  });
  addEventListener("keydown", (event) => {
    const isCommand = event.ctrlKey || event.metaKey;
    const isTyping = event.target instanceof HTMLInputElement || event.target instanceof HTMLTextAreaElement;
    if (event.key === "Enter" && isCommand && !event.repeat) current?.bench.submit();
    else if (event.key === "/" && !isCommand && !isTyping) list.search.select();
    else return;
    event.preventDefault();
  });
}

function findMethod({ methods }: OpenRpcDocument, name: string): MethodObject | undefined {
  const find = (matches: (each: string) => boolean) =>
    methods.find((method) => [method.name, ...(method["x-aliases"] ?? [])].some(matches));
  return find((each) => each === name) ?? find((each) => each.toLowerCase() === name.toLowerCase());
}
