import { h } from "./dom.js";

const CONFIRMATION_MS = 2000;

/** A button that copies a text and says so. What `text` throws goes to `onProblem`. */
export function copyButton(label: string, text: () => string, onProblem: (message: string) => void): HTMLElement {
  const button = h("button", { "aria-live": "polite", onclick: copy }, label);

  async function copy(): Promise<void> {
    try {
      await writeClipboard(text());
    } catch (error) {
      return onProblem((error as Error).message);
    }
    // The shorter word must not move the buttons beside it.
    button.style.minWidth = `${button.offsetWidth}px`;
    button.textContent = "Copied";
    setTimeout(() => button.replaceChildren(label), CONFIRMATION_MS);
  }
  return button;
}

async function writeClipboard(text: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A page served over plain HTTP, as by a load balancer, has no clipboard API.
    const fill = (event: ClipboardEvent) => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", fill);
    const isCopied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    if (!isCopied) throw new Error("The browser does not let this page use the clipboard.");
  }
}
