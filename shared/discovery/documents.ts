import type { Api } from "../methods/api.js";
import type { Entry } from "../methods/registry.js";
import { withRequiredFirst } from "./method-params.js";
import { describeApi } from "./open-rpc.js";
import type { OpenRpcDocument } from "./open-rpc-types.js";
import { toSmd } from "./smd.js";

const documents = /* @__PURE__ */ new WeakMap<Api, Promise<OpenRpcDocument>>();

/** Made on first use. Its params are in positional order. */
function described(api: Api): Promise<OpenRpcDocument> {
  const document =
    documents.get(api) ??
    describeApi(listed(api).map(api.hideErrorData ? withoutErrorData : (entry) => entry), api.discovery);
  documents.set(api, document);
  return document;
}

export async function openRpc(api: Api): Promise<OpenRpcDocument> {
  const document = await described(api);
  return { ...document, methods: document.methods.map(withRequiredFirst) };
}

/** The Service Mapping Description. `target` is the path that takes calls. */
export async function smd(api: Api, target: string): Promise<object> {
  return toSmd(await described(api), target);
}

/** Limits that are off, or that depend on the transport, are left out. */
export function serverInfo(api: Api): object {
  const entries = listed(api);
  return {
    methods: entries.map(({ name }) => name),
    aliases: Object.fromEntries(entries.flatMap(({ name, aliases }) => aliases.map((alias) => [alias, name]))),
    limits: Object.fromEntries(Object.entries(api.limits).filter(([, max]) => Number.isFinite(max))),
    startTime: new Date(api.startedAt).toISOString(),
  };
}

/** The `rpc.` methods belong to the protocol, not to the API. */
function listed({ registry }: Api): Entry[] {
  return registry.entries.filter(({ name, disabled }) => !disabled && !name.startsWith("rpc."));
}

function withoutErrorData(entry: Entry): Entry {
  const errors = entry.definition.errors?.map(({ code, message }) => ({ code, message }));
  return { ...entry, definition: { ...entry.definition, errors: errors ?? [] } };
}
