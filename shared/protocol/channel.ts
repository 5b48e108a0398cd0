/** A two-way pipe for whole messages: a WebSocket, a framed stream, or one end of an in-memory pair. */
export interface Channel {
  /** The largest message that may be sent, in UTF-8 bytes. */
  readonly maxBytes: number;
  /** Resolves when the pipe has taken the message; rejects if it is closed. */
  send(text: string): Promise<void>;
  /** Starts delivery. Call it once. `onClose` runs once, whichever side closed, with the cause if it was a failure. */
  listen(onMessage: (text: string) => void, onClose: (cause?: Error) => void): void;
  close(): void;
}
