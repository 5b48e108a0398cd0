import { h, note } from "./dom.js";
import { jsonView } from "./json-view.js";

const MAX_EVENTS = 200;

/** The card of live events. It stays on show while the user calls other methods, to see what they publish. */
export class EventFeed {
  readonly #live = h("ul", { class: "live" });
  readonly #log = h("div", {
    class: "scroll events",
    role: "log",
    tabindex: "0",
    "aria-label": "Events, newest first",
  });
  readonly element = h(
    "section",
    { class: "card", "aria-label": "Events", hidden: true },
    h("header", {}, h("h3", {}, "Events"), h("button", { class: "quiet", onclick: () => this.#clear() }, "Clear")),
    this.#live,
    this.#log,
  );

  /** Lists a subscription as live, until the returned function is called. */
  list(method: string, stop: () => void): () => void {
    const button = h("button", { class: "quiet", "aria-label": `Stop ${method}`, onclick: stop }, "Stop");
    const row = h("li", {}, h("code", {}, method), button);
    this.#live.append(row);
    this.#update();
    return () => {
      row.remove();
      this.#update();
    };
  }

  add(method: string, event: string): void {
    this.#prepend(method, jsonView(event));
  }

  report(method: string, problem: string): void {
    this.#prepend(method, note(problem));
  }

  #prepend(method: string, content: HTMLElement): void {
    const heading = h("div", { class: "when" }, h("span", {}, method), h("span", {}, new Date().toLocaleTimeString()));
    this.#log.prepend(h("div", {}, heading, content));
    this.#log.children[MAX_EVENTS]?.remove();
    this.#update();
  }

  #clear(): void {
    this.#log.replaceChildren();
    this.#update();
  }

  #update(): void {
    this.element.hidden = !this.#live.hasChildNodes() && !this.#log.hasChildNodes();
  }
}
