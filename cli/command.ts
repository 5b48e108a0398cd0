/** What each subcommand's module exports. */
export interface Command {
  /** The text that `--help` prints. */
  readonly usage: string;
  /** Runs the command on the arguments after its name, and gives the exit code. */
  run(args: string[]): Promise<number>;
}

export const ExitCode = {
  Ok: 0,
  /** The server answered with a JSON-RPC error, or the command could not do its job. */
  Failed: 1,
  /** The arguments or an input file are wrong; nothing was sent. */
  Usage: 2,
  /** No JSON-RPC answer came: the network, TLS, a timeout or the gateway. */
  Transport: 3,
} as const;

/** A mistake in the arguments or in an input file. */
export class UsageError extends Error {}
