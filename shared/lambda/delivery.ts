import type { Context as LambdaContext } from "aws-lambda";
import type { Caller, RequestHeaders, Transport } from "../methods/caller.js";
import type { Connection } from "../methods/connection.js";
import type { Invocation } from "../methods/context.js";
import type { Capacity, Delivery, Publish } from "../server/delivery.js";
import { gatewayCaller } from "./gateway-caller.js";

/** The part of Lambda's context object that the handler reads. */
export type Runtime = Partial<Pick<LambdaContext, "awsRequestId" | "getRemainingTimeInMillis">>;

/** One invocation, as the dispatcher sees it. The adapter for the event's kind fills in the rest. */
export class LambdaDelivery implements Delivery {
  event: unknown;
  transport: Transport = "http";
  headers: RequestHeaders | undefined;
  capacity: Capacity | undefined;
  connection: Connection | undefined;
  admitted: Delivery["admitted"];
  publish: Publish | undefined;
  jobs: unknown;
  readonly #runtime: Runtime | undefined;
  readonly #marginMs: number;
  readonly #coldStart: boolean;
  #caller: Caller | undefined;

  constructor(event: unknown, runtime: Runtime | undefined, coldStart: boolean, marginMs: number) {
    this.event = event;
    this.#runtime = runtime;
    this.#marginMs = marginMs;
    this.#coldStart = coldStart;
  }

  /** Lambda kills the process at its timeout, taking finished results with it, so calls end a margin earlier. */
  remainingMs(): number | undefined {
    const remaining = this.#runtime?.getRemainingTimeInMillis?.();
    return remaining === undefined ? undefined : remaining - Math.min(this.#marginMs, remaining / 2);
  }

  get caller(): Caller {
    this.#caller ??= this.admitted?.caller ?? gatewayCaller(this.event, this.headers ?? {});
    return this.#caller;
  }

  get invocation(): Invocation {
    return { requestId: this.#runtime?.awsRequestId ?? "", coldStart: this.#coldStart };
  }
}
