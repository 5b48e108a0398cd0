/** One request or socket message, and what the caller got for it. */
export interface Exchange {
  /** Such as `POST /` or `WS $default`. */
  readonly label: string;
  readonly status?: number;
  readonly durationMs: number;
  readonly request?: Buffer;
  readonly replies: readonly Buffer[];
}

/** Where the harness says what is going on. Any of the text may come from a caller. */
export interface Reporter {
  /** Announces slow work, and gives the function to call when it is over. */
  working(what: string): () => void;
  note(text: string): void;
  problem(text: string): void;
  /** A line that a function wrote. */
  log(line: string): void;
  exchange?(exchange: Exchange): void;
}
