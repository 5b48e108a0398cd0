/** The explorer's parts, found as a screen reader finds them. */
export function controls(page) {
  const reply = page.getByRole("region", { name: "Reply" });
  const button = (name) => page.getByRole("button", { name, exact: true });
  return {
    button,
    reply,
    editor: page.getByRole("textbox", { name: "Request text" }),
    token: page.getByLabel("Token"),
    search: page.getByRole("searchbox"),
    heading: page.getByRole("heading", { level: 2 }),
    events: page.getByRole("log"),

    async choose(method) {
      await page.getByRole("link", { name: method, exact: true }).click();
      await page.getByRole("heading", { name: method, exact: true }).waitFor();
    },

    /** Gives the text of the reply card, once the reply is in. */
    async submit(label = "Send") {
      await button(label).click();
      await reply.getByRole("status").locator("strong").waitFor();
      return reply.innerText();
    },

    async copy(label) {
      const element = await button(label).elementHandle();
      await element.click();
      await page.waitForFunction((each) => each.textContent === "Copied", element);
      return page.evaluate(() => navigator.clipboard.readText());
    },
  };
}
