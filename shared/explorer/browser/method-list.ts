import type { MethodObject, OpenRpcDocument } from "../../discovery/open-rpc-types.js";
import { h, prose } from "./dom.js";
import { writeLink } from "./link.js";

/** The searchable list of methods, grouped by namespace. */
export class MethodList {
  readonly element: HTMLElement;
  readonly search = h("input", {
    type: "search",
    placeholder: "Search methods",
    "aria-label": "Search methods",
    "aria-keyshortcuts": "/",
    autocapitalize: "off",
    spellcheck: "false",
    oninput: () => this.#filter(),
    onkeydown: ({ key }) => key === "Enter" && this.#bestMatch()?.click(),
  });
  readonly #links = new Map<MethodObject, HTMLAnchorElement>();
  readonly #groups = new Map<string, HTMLElement>();
  readonly #status = h("p", { class: "note", role: "status" });

  constructor({ info, methods }: OpenRpcDocument, apiUrl: string) {
    for (const method of methods) this.#add(method);
    this.element = h(
      "nav",
      { "aria-label": "Methods", onkeydown: (event) => this.#step(event) },
      h("div", { class: "search" }, this.search, h("kbd", { "aria-hidden": "true" }, "/")),
      h("div", { class: "groups" }, [...this.#groups.values()], this.#status),
      h(
        "footer",
        {},
        prose(info.description),
        h("a", { href: `${apiUrl}openrpc.json` }, "OpenRPC"),
        h("a", { href: `${apiUrl}?smd` }, "SMD"),
      ),
    );
  }

  /** Marks a method as the one on show, and gives its link. */
  mark(current: MethodObject | undefined): HTMLAnchorElement | undefined {
    for (const [method, link] of this.#links) link.ariaCurrent = method === current ? "page" : null;
    return current && this.#links.get(current);
  }

  #add(method: MethodObject): void {
    const { name } = method;
    const dot = name.lastIndexOf(".");
    const namespace = name.slice(0, Math.max(dot, 0));
    const group = this.#groups.get(namespace) ?? h("div", {}, namespace && h("div", { class: "group" }, namespace));
    const link = h(
      "a",
      { href: writeLink({ method: name }), "aria-label": name },
      name.slice(dot + 1),
      method["x-subscription"] && h("small", {}, "events"),
    );
    group.append(link);
    this.#groups.set(namespace, group);
    this.#links.set(method, link);
  }

  #filter(): void {
    for (const [method, link] of this.#links) {
      link.hidden = !this.#matches(method.name, ...(method["x-aliases"] ?? []), method.description);
    }
    for (const group of this.#groups.values()) group.hidden = !group.querySelector("a:not([hidden])");
    this.#status.textContent = this.#bestMatch() ? "" : "No method matches.";
  }

  #matches(...texts: (string | undefined)[]): boolean {
    const haystack = fold(texts.join(" "));
    return fold(this.search.value)
      .split(/\s+/)
      .every((word) => haystack.includes(word));
  }

  /** A match in the name beats one in a description. */
  #bestMatch(): HTMLAnchorElement | undefined {
    const shown = [...this.#links].filter(([, link]) => !link.hidden);
    return (shown.find(([method]) => this.#matches(method.name)) ?? shown[0])?.[1];
  }

  #step(event: KeyboardEvent): void {
    if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
    event.preventDefault();
    const stops = [...this.element.querySelectorAll<HTMLElement>("input, .groups a:not([hidden])")];
    stops[stops.indexOf(event.target as HTMLElement) + (event.key === "ArrowDown" ? 1 : -1)]?.focus();
  }
}

function fold(text: string): string {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}
