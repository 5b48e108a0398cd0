import { fileURLToPath } from "node:url";
import { type Harness, type HarnessOptions, startHarness } from "switchboard-rpc/testing";

// The CDK's validator takes seconds to start, and the stack's own tests run it.
process.env.CDK_VALIDATION = "false";

/** Starts the demo as `npm start` does, with empty tables. Each distinct context is synthesized once. */
export function startDemo(options: HarnessOptions = {}): Promise<Harness> {
  return startHarness({
    cwd: fileURLToPath(new URL("../..", import.meta.url)),
    dynamodbEndpoint: process.env.TEST_DYNAMODB_ENDPOINT || undefined,
    ...options,
    context: { auth: "none", rateLimit: "off", ...options.context },
  });
}
