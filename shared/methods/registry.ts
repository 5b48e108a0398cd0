import { isJsonObject } from "../protocol/messages.js";
import { isSchema } from "../protocol/schema.js";
import type { Middleware, Policy } from "./context.js";
import { type AccessGate, type Gate, gatesOf } from "./gate.js";
import { type Definition, type Guards, isMethod } from "./method.js";
import type { Methods } from "./namespace.js";
import { type ParamsReader, paramsReader } from "./params.js";
import { type Validator, validatorOf } from "./validator.js";

/** A method in its place in a server. */
export interface Entry {
  /** The canonical name. */
  readonly name: string;
  readonly definition: Definition;
  readonly policy: Policy;
  /** The server's, the namespaces' and its own, outermost first. */
  readonly middleware: readonly Middleware[];
  /** Those of the middleware that are built in. */
  readonly gates: readonly Gate[];
  readonly access: AccessGate | undefined;
  readonly readParams: ParamsReader;
  readonly resultValidator: Validator | undefined;
  readonly declaresErrorData: boolean;
  readonly aliases: string[];
  disabled: boolean;
}

export interface Naming {
  /** Further names for methods: `{ sum: "arith.sum" }`. */
  readonly aliases?: Readonly<Record<string, string>>;
  /** Default false. */
  readonly caseInsensitive?: boolean;
  /** Methods that answer -32004 and are left out of discovery. */
  readonly disabledMethods?: readonly string[];
}

type Inherited = Required<Guards<readonly Middleware[]>>;

/** Finds methods by name. The constructor throws on any mistake in their definition. */
export class Registry {
  /** In the order of definition, the built-in `rpc.` methods last. */
  readonly entries: Entry[] = [];
  readonly #byName = new Map<string, Entry>();
  readonly #caseInsensitive: boolean;

  constructor(methods: Methods, builtIn: Methods, middleware: readonly Middleware[], naming: Naming) {
    this.#caseInsensitive = naming.caseInsensitive ?? false;
    const root = { middleware, public: false, scopes: [] };
    this.#addAll(methods, "", root);
    const aliases = naming.aliases ?? {};
    for (const name of [...this.#byName.keys(), ...Object.keys(aliases)]) {
      if (this.#fold(name).startsWith("rpc."))
        throw new Error(`Rename "${name}": JSON-RPC reserves the prefix "rpc.".`);
    }
    const forJobs = this.entries.find(({ definition }) => definition.job)?.definition.job?.builtIn(this.entries);
    this.#addAll({ ...builtIn, ...forJobs }, "rpc.", root);

    for (const [alias, target] of Object.entries(aliases)) {
      const entry = this.#require(target, `The alias "${alias}" points to`);
      this.#claim(alias, entry);
      entry.aliases.push(alias);
    }
    for (const name of naming.disabledMethods ?? []) this.#require(name, "disabledMethods names").disabled = true;
  }

  find(name: string): Entry | undefined {
    return this.#byName.get(name) ?? this.#byName.get(this.#fold(name));
  }

  #fold(name: string): string {
    return this.#caseInsensitive ? name.toLowerCase() : name;
  }

  #require(name: string, subject: string): Entry {
    const entry = this.find(name);
    if (!entry) throw new Error(`${subject} "${name}", which is not a method.`);
    return entry;
  }

  #claim(name: string, entry: Entry): void {
    const holder = this.find(name);
    if (holder) throw new Error(`The name "${name}" collides with "${holder.name}" or an alias of it. Rename one.`);
    this.#byName.set(name, entry).set(this.#fold(name), entry);
  }

  #addAll(methods: Methods, prefix: string, root: Inherited): void {
    for (const [key, node] of Object.entries(methods)) {
      const name = prefix + key;
      if (key === "") throw new TypeError(`A method or namespace needs a name, but "${name}" ends without one.`);
      if (!isJsonObject(node)) throw new TypeError(`"${name}" is not a method. Define it with method({ handler }).`);
      if (isMethod(node)) {
        const inherited = [...node.around, node.definition].reduce<Inherited>(
          (outer, own) => inherit(outer, own, name),
          root,
        );
        const entry = createEntry(name, node.definition, inherited);
        this.#claim(name, entry);
        this.entries.push(entry);
      } else this.#addAll(node, `${name}.`, root);
    }
  }
}

function inherit(outer: Inherited, own: Guards<readonly Middleware[]>, name: string): Inherited {
  const scopes = [...new Set([...outer.scopes, ...(own.scopes ?? [])])];
  if (own.public && scopes.length > 0) {
    throw new Error(`"${name}" is public but needs the scopes ${scopes.join(", ")}. Declare one or the other.`);
  }
  const middleware = [...outer.middleware, ...(own.middleware ?? [])];
  if (middleware.some((each) => typeof each !== "function") || own.middleware?.some((each) => "onReply" in each)) {
    throw new TypeError(`Middleware of "${name}" must be a function. Observers and tracing() go in the server's own.`);
  }
  return { middleware, scopes, public: scopes.length === 0 && (own.public ?? outer.public) };
}

function createEntry(name: string, definition: Definition, { middleware, ...access }: Inherited): Entry {
  const { handler, params, result, cost = 1, idempotent = false } = definition;
  if (typeof handler !== "function") throw new TypeError(`"${name}" has no handler.`);
  if (result !== undefined && !isSchema(result)) throw new TypeError(`The result of "${name}" is not a schema.`);
  if (!Number.isInteger(cost) || cost < 0) throw new RangeError(`The cost of "${name}" must be a whole number.`);
  const gates = gatesOf(name, middleware);
  // Clients would take the declaration as leave to send the call again.
  if (idempotent && !gates.some(({ stage }) => stage === "idempotency")) {
    throw new Error(`"${name}" is declared idempotent, but idempotency() is not in its middleware.`);
  }
  const policy = { ...access, cost, idempotent };
  return {
    name,
    definition,
    policy,
    middleware,
    gates,
    access: gates.find((gate) => gate.stage === "accessControl"),
    readParams: paramsReader(params, name),
    resultValidator: result && validatorOf(result),
    declaresErrorData: definition.errors?.some(({ data }) => data) ?? false,
    aliases: [],
    disabled: false,
  };
}
