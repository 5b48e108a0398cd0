import { JsonRpcApi } from "switchboard-rpc/cdk";
import { expect, test } from "vitest";
import released from "./fixtures/released-ids.json" with { type: "json" };
import { createStack, logicalIds } from "./fixtures/released-stacks.mjs";
import { createApp, synth, TEMPLATE_ONLY } from "./synth.js";

// Another id makes CloudFormation replace the resource, and another path breaks users' overrides and suppressions.
test.each(Object.keys(released))("the released stack %s keeps every logical id and construct path", (kind) => {
  const app = createApp({ "aws:cdk:enable-path-metadata": true, ...TEMPLATE_ONLY });
  expect(logicalIds(synth(createStack(app, JsonRpcApi, kind)).template)).toEqual(released[kind]);
});
