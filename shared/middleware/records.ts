import { isJsonObject } from "../protocol/messages.js";
import type { Schema } from "../protocol/schema.js";
import { jsonKeyspace } from "../store/json.js";
import type { Keyspace } from "../store/keyspace.js";

/** Records outlive releases, so every earlier format must stay readable. */
export const FORMAT = 1;

export interface Versioned {
  readonly format: typeof FORMAT;
}

/** JSON records that carry their format. Reading one of another format throws: a guess could let a caller in. */
export function records<Value extends Versioned>(space: Keyspace): Keyspace<Value> {
  const validate = (value: unknown) =>
    isJsonObject(value) && value.format === FORMAT
      ? { value: value as unknown as Value }
      : { issues: [{ message: `Expected format ${FORMAT}. A newer switchboard-rpc may have written it.` }] };
  const schema: Schema<unknown, Value> = { "~standard": { version: 1, vendor: "switchboard", validate } };
  return jsonKeyspace(space, schema);
}
