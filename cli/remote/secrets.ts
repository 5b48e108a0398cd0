/** Hiding anything shorter would garble ordinary words. */
const SHORTEST = 4;
const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;

/** Credentials that were sent. Gateways quote the request in their refusals, so error text is cleared of them. */
export class Secrets {
  readonly #spellings = new Set<string>();

  add(secret: string): void {
    if (secret.length < SHORTEST) return;
    const inJson = JSON.stringify(secret).slice(1, -1);
    for (const spelling of [secret, inJson, inJson.replaceAll("/", "\\/"), encodeURIComponent(secret)]) {
      this.#spellings.add(spelling);
    }
  }

  hide(text: string): string {
    const longestFirst = [...this.#spellings].sort((a, b) => b.length - a.length);
    return longestFirst.reduce((rest, spelling) => rest.replaceAll(spelling, "***"), text);
  }

  /** Touches string values alone, so that the JSON keeps its shape. */
  hideInJson(json: string): string {
    return json.replace(JSON_STRING, (literal, colon) =>
      colon ? literal : JSON.stringify(this.hide(JSON.parse(literal))),
    );
  }
}
