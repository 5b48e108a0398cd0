export { type AccessControl, accessControl } from "./access.js";
export { type ApiKey, type ApiKeys, apiKeys } from "./api-keys.js";
export { idempotency } from "./idempotency.js";
export type { Idempotency } from "./idempotency-key.js";
export { logging } from "./logging.js";
export { metrics } from "./metrics.js";
export { rateLimit } from "./rate-limit.js";
