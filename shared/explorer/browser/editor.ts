import { tryJson } from "../../protocol/messages.js";
import { h } from "./dom.js";

const MAX_ROWS = 22;

/** The request's text. Text that is not JSON is pointed out but can be sent, to see what the server makes of it. */
export class Editor {
  readonly #problem = h("p", { class: "problem", role: "status" });
  readonly #field = h("textarea", {
    "aria-label": "Request text",
    autocapitalize: "off",
    autocomplete: "off",
    autocorrect: "off",
    spellcheck: "false",
    oninput: () => this.#update(),
  });
  readonly element = h("div", {}, this.#field, this.#problem);

  get text(): string {
    return this.#field.value.trim();
  }

  set text(text) {
    this.#field.value = text;
    this.#update();
  }

  /** Shows a problem under the text, until the next edit. */
  warn(problem: string): void {
    this.#problem.textContent = problem;
  }

  #update(): void {
    this.#field.rows = this.#field.value.split("\n", MAX_ROWS).length;
    const isJson = tryJson(this.text) !== undefined;
    this.#field.ariaInvalid = String(!isJson);
    this.#problem.textContent = isJson ? "" : "This is not valid JSON.";
  }
}
