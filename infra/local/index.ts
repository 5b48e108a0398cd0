export { type Harness, startHarness } from "./harness.js";
export type { HarnessOptions } from "./options.js";
