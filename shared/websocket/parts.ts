import type { Admission } from "./admission.js";
import type { Gateway } from "./gateway.js";
import type { Records } from "./records.js";

/** What serving sockets and publishing to them both need. */
export interface Parts {
  readonly admission: Admission;
  readonly gateway: Gateway;
  readonly records: Records;
}
