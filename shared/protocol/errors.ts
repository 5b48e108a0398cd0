import type { ErrorObject } from "./messages.js";

/** The codes that Switchboard itself answers with. A handler may use any other integer too. */
export const ErrorCode = {
  ParseError: -32700,
  InvalidRequest: -32600,
  MethodNotFound: -32601,
  InvalidParams: -32602,
  InternalError: -32603,
  InvalidInput: -32000,
  ResourceNotFound: -32001,
  ResourceUnavailable: -32002,
  TransactionRejected: -32003,
  MethodNotSupported: -32004,
  LimitExceeded: -32005,
  Unauthorized: -32011,
  Forbidden: -32013,
  IdempotencyConflict: -32019,
  RequestCancelled: -32800,
} as const;

/** The `data` of a -32005 error. */
export interface LimitData {
  readonly limit: string;
  readonly max: number;
  /** False only when the handler certainly did not start. */
  readonly executed: boolean;
  /** Present where waiting helps. */
  readonly retryAfterMs?: number;
}

/** Whose error it is: this server's, another's that was called, or the store's. */
export type Origin = "own" | "remote" | "store";

/** @internal Registered, so that each copy of this package in a program knows the errors of the others. */
export const ORIGIN = Symbol.for("switchboard-rpc.origin");

/** Undefined for anything but an RpcError. */
export function originOf(thrown: unknown): Origin | undefined {
  return (thrown as { [ORIGIN]?: Origin } | undefined)?.[ORIGIN];
}

function named<Code extends number>(code: Code, message: string) {
  return <Data = undefined>(data?: Data, options?: ErrorOptions) => new RpcError(code, message, data, options);
}

/** An error that is meant for the caller. Its `cause`, if it has one, goes to the error hook and never on the wire. */
export class RpcError<Code extends number = number, Data = unknown> extends Error {
  override readonly name = "RpcError";
  readonly code: Code;
  readonly data: Data;

  constructor(code: Code, message: string, data?: Data, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.data = data as Data;
  }

  /** @internal */
  get [ORIGIN](): Origin {
    return "own";
  }

  // biome-ignore-start lint/complexity/noThisInStatic: subclasses inherit this, and each must be told apart.
  /** @internal */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === RpcError ? originOf(value) !== undefined : super[Symbol.hasInstance](value);
  }
  // biome-ignore-end lint/complexity/noThisInStatic: as above.

  toJSON(): ErrorObject {
    return { code: this.code, message: this.message, data: this.data };
  }

  static readonly parseError = named(-32700, "Parse error");
  static readonly invalidRequest = named(-32600, "Invalid Request");
  static readonly methodNotFound = named(-32601, "Method not found");
  static readonly invalidParams = named(-32602, "Invalid params");
  static readonly internalError = named(-32603, "Internal error");
  static readonly invalidInput = named(-32000, "Invalid input");
  static readonly resourceNotFound = named(-32001, "Resource not found");
  static readonly resourceUnavailable = named(-32002, "Resource unavailable");
  static readonly transactionRejected = named(-32003, "Transaction rejected");
  static readonly methodNotSupported = named(-32004, "Method not supported");
  static readonly unauthorized = named(-32011, "Unauthorized");
  static readonly forbidden = named(-32013, "Forbidden");
  static readonly idempotencyConflict = named(-32019, "Idempotency conflict");
  static readonly requestCancelled = named(-32800, "Request cancelled");

  static limitExceeded(data: LimitData, options?: ErrorOptions): RpcError<-32005, LimitData> {
    // Many clients show the message alone, so it names the limit.
    return new RpcError(-32005, `Limit exceeded: ${data.limit} (max ${data.max})`, data, options);
  }
}

/** The same error, of the same class and origin, with other data. */
export function withData(error: RpcError, data: unknown): RpcError {
  return Object.create(error, { data: { value: data, enumerable: true, writable: true } });
}
