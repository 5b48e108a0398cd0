/** What the address's fragment says: `#arith.pow` or `#arith.pow?params={"base":3}`. It never holds the token. */
export interface Link {
  readonly method: string;
  /** JSON text. */
  readonly params?: string | undefined;
}

export function writeLink({ method, params }: Link): string {
  const query = params === undefined ? "" : `?${new URLSearchParams({ params })}`;
  return `#${new URLSearchParams({ "": method }).toString().slice(1)}${query}`;
}

export function readLink(hash: string): Link {
  // URLSearchParams, unlike decodeURIComponent, takes a link that was cut off in the middle of an escape.
  const fields = new URLSearchParams(`=${hash.slice(1).replace("?", "&")}`);
  return { method: fields.get("") ?? "", params: fields.get("params") ?? undefined };
}
