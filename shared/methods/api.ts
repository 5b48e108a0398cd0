import type { Schema } from "../protocol/schema.js";
import type { Registry } from "./registry.js";

/** How the discovery documents introduce and describe the API. */
export interface ApiInfo {
  readonly title?: string;
  readonly version?: string;
  readonly description?: string;
  /**
   * Writes a schema as JSON Schema draft-07, for libraries that do not offer that through the Standard Schema
   * interface. `side` says whether it is what the schema accepts or what it gives.
   */
  toJsonSchema?(schema: Schema, side: "input" | "output"): unknown;
  /** @internal Says where a param's schema could not be written, and what it leaves out, for `switchboard diff`. */
  readonly marksGaps?: boolean;
}

/** All that a server has declared. */
export interface Api {
  readonly registry: Registry;
  readonly limits: object;
  readonly hideErrorData: boolean;
  /** Undefined when discovery is off. */
  readonly discovery: ApiInfo | undefined;
  /** Epoch milliseconds. */
  readonly startedAt: number;
}
