type Child = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | boolean | undefined | ((event: KeyboardEvent) => void)>>;

/** Makes an element. Strings become text nodes, so nothing from the server is ever read as markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: (Child | Child[])[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value as EventListener);
    else if (typeof value === "string") element.setAttribute(name, value);
    else if (value) element.setAttribute(name, "");
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

export function note(text: string): HTMLElement {
  return h("p", { class: "note" }, text);
}

/** A description, with what stands in backticks set as code. */
export function prose(text: string | undefined): HTMLElement | undefined {
  if (!text) return undefined;
  const parts = text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? h("code", {}, part) : part));
  return h("p", { class: "prose" }, parts);
}
