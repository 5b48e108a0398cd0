import type { ApiInfo } from "../methods/api.js";
import { lowerCaseHeaders } from "../methods/caller.js";
import type { AddedBy, Middleware, Observer } from "../methods/context.js";
import type { Methods, Unserved } from "../methods/namespace.js";
import { type Naming, Registry } from "../methods/registry.js";
import { builtInMethods } from "./built-in.js";
import type { HandleOptions } from "./delivery.js";
import { dispatch } from "./dispatch.js";
import { type Limits, resolveLimits } from "./limits.js";
import type { Hooks, Service } from "./service.js";

type Aliases = Readonly<Record<string, string>>;
type ServerMiddleware = readonly (Middleware | Observer)[];

export interface ServerOptions<
  Tree extends Methods = Methods,
  Names extends Aliases = Aliases,
  List extends ServerMiddleware = ServerMiddleware,
> extends Naming,
    Hooks {
  readonly methods: Tree;
  readonly aliases?: Names;
  /** Runs for every call to a method, outermost first, ahead of the namespaces' and the method's own. */
  readonly middleware?: List;
  readonly limits?: Partial<Limits>;
  /** Leaves `data` out of every error, the hints for retrying included. Default false. */
  readonly hideErrorData?: boolean;
  /** What callers get when another server's error is left uncaught: that error, or -32603. Default "pass". */
  readonly remoteErrors?: "pass" | "hide";
  /**
   * Says why methods with scopes have no `accessControl`, which otherwise draws a warning: they are meant to be "open",
   * or "custom" middleware of your own guards them.
   */
  readonly access?: "open" | "custom" | undefined;
  /** `rpc.discover`, `rpc.serverInfo` and the GET pages, which are all public. Default true. */
  readonly discovery?: boolean | ApiInfo;
}

export interface Server<Tree extends Methods = Methods, Names extends Aliases = Aliases> {
  /** Only a type, which the client reads: there is no such member at run time. */
  readonly "~types"?: { readonly methods: Tree; readonly aliases: Names };
  /** Answers a JSON-RPC message. Gives undefined when there is nothing to say, and never rejects. */
  handle(text: string, options?: HandleOptions): Promise<string | undefined>;
  /** @internal */
  readonly service: Service;
}

type AllServed<Names, List> = [Names] extends [never]
  ? unknown
  : // With an inline function in the list, the compiler checks the call once before it has inferred the list.
    ServerMiddleware extends List
    ? { readonly middleware: { readonly "add middleware for": Names } | ServerMiddleware }
    : { readonly "add middleware for": Names };

/** Throws on a mistake in the definition: a name under `rpc.`, two names that collide, an alias to nothing. */
export function createServer<
  Tree extends Methods,
  const Names extends Aliases = Record<never, string>,
  List extends ServerMiddleware = ServerMiddleware,
>(
  options: ServerOptions<Tree, Names, List> & NoInfer<AllServed<Unserved<Tree, AddedBy<List>>, List>>,
): Server<Tree, Names>;
export function createServer(options: ServerOptions): Server {
  const { methods, middleware = [], discovery = true, hideErrorData = false, onBatch, onError } = options;
  const { remoteErrors = "pass", access } = options;
  if (remoteErrors !== "pass" && remoteErrors !== "hide") throw new TypeError('remoteErrors must be "pass" or "hide".');
  const builtIn = builtInMethods(discovery && (() => service));
  const chain = middleware.filter((each): each is Middleware => typeof each === "function" || !isObserver(each));
  const registry = new Registry(methods, builtIn, chain, options);
  if (!access) warnOfUnguarded(registry);
  const isDiscoverable = registry.find("rpc.discover")?.disabled === false;
  const service: Service = {
    registry,
    limits: resolveLimits(options.limits),
    observers: middleware.filter(isObserver),
    access: registry.find("rpc.ping")?.access,
    isGuarded: access === "custom" || registry.entries.some((entry) => entry.access),
    hideErrorData,
    hidesRemoteErrors: remoteErrors === "hide",
    discovery: isDiscoverable ? { ...(typeof discovery === "object" && discovery) } : undefined,
    startedAt: Date.now(),
    onBatch,
    onError,
  };
  return {
    service,
    async handle(text, sender = {}) {
      return dispatch(
        service,
        text,
        sender.headers ? { ...sender, headers: lowerCaseHeaders(sender.headers) } : sender,
      );
    },
  };
}

/** Tracing is a middleware too. */
function isObserver(each: Middleware | Observer): each is Observer {
  return Boolean((each as Observer)?.onReply);
}

function warnOfUnguarded({ entries }: Registry): void {
  const methods = entries
    .filter(({ policy, access, disabled }) => policy.scopes.length > 0 && !access && !disabled)
    .map(({ name }) => name);
  const message = 'No accessControl() guards the scopes of these methods. If that is meant, set `access: "open"`.';
  if (methods.length > 0) console.warn(JSON.stringify({ level: "warn", message, methods }));
}
