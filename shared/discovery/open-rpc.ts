import type { ApiInfo } from "../methods/api.js";
import type { Entry } from "../methods/registry.js";
import type { Schema } from "../protocol/schema.js";
import { Components } from "./components.js";
import { addsNull } from "./json-schema.js";
import { describeExamples, describeParams, descriptor } from "./method-params.js";
import type { JsonSchema, MethodObject, OpenRpcDocument } from "./open-rpc-types.js";

const SUBSCRIPTION_ID: JsonSchema = { type: "string", description: "The subscription's id." };
const JOB_HANDLE: JsonSchema = {
  type: "object",
  description: "The job's handle. Pass its jobId to rpc.job for the result.",
  properties: { jobId: { type: "string" }, status: { type: "string", const: "working" } },
  required: ["jobId", "status"],
};
const NO_TYPES =
  "Discovery has no types for these methods, since a schema of theirs could not be written as JSON Schema. " +
  "Use zod 4.2 or later, arktype, or valibot's toStandardJsonSchema; for zod 3, zod 4.1 or zod/mini, " +
  "give createServer a converter in `discovery: { toJsonSchema }`. See docs/discovery.md in switchboard-rpc.";

export async function describeApi(entries: readonly Entry[], info: ApiInfo = {}): Promise<OpenRpcDocument> {
  const components = new Components(info.toJsonSchema, info.marksGaps);
  const methods = [];
  const undescribed: string[] = [];
  // In turn, so that types get their names in the order of definition.
  for (const entry of entries) {
    const gaps = components.gaps;
    methods.push(await describeMethod(entry, components));
    if (components.gaps > gaps) undescribed.push(entry.name);
  }
  if (undescribed.length > 0) console.warn(JSON.stringify({ level: "warn", message: NO_TYPES, methods: undescribed }));
  return {
    openrpc: "1.3.2",
    info: { title: info.title ?? "JSON-RPC API", version: info.version ?? "0.0.0", description: info.description },
    methods,
    components: { schemas: components.schemas },
  };
}

async function describeMethod(entry: Entry, components: Components): Promise<MethodObject> {
  const { name, definition, policy } = entry;
  const { topic, job, examples = [] } = definition;
  const { result } = job ?? definition;
  const params = await describeParams(entry, components);
  const sent = async (schema: Schema, what: string): Promise<JsonSchema> => {
    const written = components.add(schema, "output", `${name} ${what}`);
    const { description, ...rules } = written;
    const isNullable = Object.keys(rules).length > 0 && (await addsNull(schema));
    return isNullable ? { description, anyOf: [rules, { type: "null" }] } : written;
  };
  const resultSchema = result ? await sent(result, "result") : {};
  return {
    name,
    description: definition.description,
    ...params,
    result: descriptor("result", topic ? SUBSCRIPTION_ID : job ? JOB_HANDLE : resultSchema),
    ...describeErrors(entry, components),
    // The result in a job's example is not that of the call.
    examples: unlessEmpty(
      describeExamples(job ? examples.map(({ name, params }) => ({ name, params })) : examples, params),
    ),
    "x-job": job && {
      result: resultSchema,
      progress: job.progress && components.add(job.progress, "output", `${name} progress`),
    },
    "x-subscription": topic && descriptor("event", await sent(topic.event, "event")),
    "x-aliases": unlessEmpty(entry.aliases),
    "x-scopes": unlessEmpty(policy.scopes),
    "x-public": policy.public || undefined,
    "x-guarded": (entry.access && !policy.public) || undefined,
    "x-read-only": definition.readOnly || undefined,
    "x-idempotent": policy.idempotent || undefined,
    "x-cancellable": definition.cancellable || undefined,
  };
}

/** OpenRPC wants each code once, so errors that share a code are merged. */
function describeErrors(entry: Entry, components: Components): Pick<MethodObject, "errors" | "x-error-data"> {
  const declared = entry.definition.errors ?? [];
  const errors = [];
  const dataByCode: [number, JsonSchema][] = [];
  for (const code of new Set(declared.map((error) => error.code))) {
    const alike = declared.filter((error) => error.code === code);
    errors.push({ code, message: [...new Set(alike.map((error) => error.message))].join("; ") });
    const anyOf = alike.flatMap(({ data }) => (data ? components.add(data, "output", `${entry.name} error`) : []));
    if (anyOf[0]) dataByCode.push([code, anyOf.length > 1 ? { anyOf } : anyOf[0]]);
  }
  return { errors: unlessEmpty(errors), "x-error-data": unlessEmpty(dataByCode) && Object.fromEntries(dataByCode) };
}

function unlessEmpty<Item>(list: readonly Item[]): readonly Item[] | undefined {
  return list.length > 0 ? list : undefined;
}
