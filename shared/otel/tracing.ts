import {
  context as active,
  type ProxyTracerProvider,
  type Span,
  SpanKind,
  SpanStatusCode,
  type TracerProvider,
  trace,
} from "@opentelemetry/api";
import type { Carrier } from "../jobs/context.js";
import type { Context, Middleware, Observer, Outcome } from "../methods/context.js";
import type { RpcError } from "../protocol/errors.js";
import { clip } from "../protocol/schema.js";
import { callOf } from "../server/call-state.js";
import { readFailure } from "../server/failure.js";
import { incomingTrace, outgoingTrace } from "./propagation.js";

export interface TracingOptions {
  /** Default: the global one, which `provider.register()` sets. */
  readonly provider?: TracerProvider | undefined;
}

const MAX_TEXT = 200;
/** As with log lines: a stranger can send any number of calls that cost nothing. */
const MAX_FREE_SPANS = 100;
/** At 512 spans the SDK's batching starts an export of its own, which no flush waits for. This gets in ahead of it. */
const FLUSH_EVERY = 128;

/**
 * Makes an OpenTelemetry span for each call, local call and attempt at a job. It goes first in the server's
 * `middleware`. On Lambda the spans are flushed before the reply.
 */
export function tracing(options: TracingOptions = {}): Middleware & Observer {
  const spans = new WeakMap<Context, Span>();
  /** By message: the spans of local calls that have not ended. */
  const unfinished = new WeakMap<object, Set<Span>>();
  const startTimes = new WeakMap<Span, number>();
  const provider = () => options.provider ?? trace.getTracerProvider();

  let unflushed = 0;

  function count(context: Context): void {
    if (context.invocation && ++unflushed >= FLUSH_EVERY) flushFor(context);
  }

  function flushFor(context: Context): void {
    unflushed = 0;
    callOf(context).scope.finish(flush(provider()), context);
  }

  function start(context: Context, isKnown: boolean) {
    const { id, method, parent, transport } = context;
    const attributes = {
      "rpc.system.name": "jsonrpc",
      "rpc.method": isKnown ? method : "_OTHER",
      "rpc.method_original": isKnown ? undefined : clip(method, MAX_TEXT),
      "jsonrpc.protocol.version": "2.0",
      // A job's id is a secret.
      "jsonrpc.request.id": id == null || parent || transport === "job" ? undefined : clip(String(id), MAX_TEXT),
    };
    const kind = parent ? SpanKind.INTERNAL : transport === "job" ? SpanKind.CONSUMER : SpanKind.SERVER;
    const outer = parent && spans.get(parent);
    const from = parent ? active.active() : incomingTrace(context);
    const within = outer && !trace.getSpan(from) ? trace.setSpan(from, outer) : from;
    // The wall clock, since the monotonic one may stand still while Lambda has the process frozen.
    const startTime = Date.now();
    const span = provider()
      .getTracer("switchboard-rpc")
      .startSpan(isKnown ? method : "jsonrpc", { kind, attributes, startTime }, within);
    spans.set(context, span);
    startTimes.set(span, startTime);
    return { span, inside: trace.setSpan(within, span) };
  }

  const middleware: Middleware = (context, next) => {
    const { span, inside } = start(context, true);
    // The spans that earlier calls of a batch have made by themselves are waiting too.
    if (!context.parent) count(context);
    const outcome = active.with(inside, () => next());
    // How a call of the message has ended is known only to observers, since it may yet run out of time or room.
    if (!context.parent) return outcome;
    const open = unfinished.get(context.batch) ?? new Set();
    unfinished.set(context.batch, open.add(span));
    const finish = (error?: RpcError) => {
      if (!open.delete(span)) return;
      end(span, error);
      count(context);
    };
    outcome.then(
      () => finish(),
      (thrown) => finish(readFailure(thrown, context).error),
    );
    return outcome;
  };

  function onReply(outcomes: readonly Outcome[]): void {
    let free = 0;
    for (const { context, known, error, durationMs, isFree } of outcomes) {
      // A span that is never ended is never exported.
      if (isFree && ++free > MAX_FREE_SPANS) continue;
      const span = spans.get(context) ?? start(context, known).span;
      end(span, error, (startTimes.get(span) ?? 0) + durationMs);
      count(context);
    }
    const context = outcomes[0]?.context;
    const open = context && unfinished.get(context.batch);
    for (const span of open ?? []) span.setStatus({ code: SpanStatusCode.ERROR, message: "Abandoned" }).end();
    open?.clear();
    if (context?.invocation) flushFor(context);
  }

  const carry: Carrier["carry"] = (context) => {
    const span = spans.get(context);
    return span ? outgoingTrace(trace.setSpan(active.active(), span)) : {};
  };
  return Object.assign(middleware, { onReply, carry });
}

function end(span: Span, error: RpcError | undefined, endTime?: number): void {
  if (error) {
    const code = String(error.code);
    span.setAttributes({ "rpc.response.status_code": code, "error.type": code });
    span.setStatus({ code: SpanStatusCode.ERROR, message: clip(error.message, MAX_TEXT) });
  }
  span.end(endTime);
}

/** The API has no way to flush, but every SDK's provider has. The global one stands in for the SDK's. */
async function flush(provider: TracerProvider & Partial<ProxyTracerProvider>): Promise<void> {
  const sdk: TracerProvider & { forceFlush?(): Promise<void> } = provider.getDelegate?.() ?? provider;
  return sdk.forceFlush?.();
}
