import { App, Duration, Stack } from "aws-cdk-lib";
import { JsonRpcApi } from "switchboard-rpc/cdk";

const stack = new Stack(new App({ builtinCloudFormationValidation: false }), "Jobs");
const daily = (name, method, members = {}) => ({ name, method, schedule: "rate(1 day)", ...members });
new JsonRpcApi(stack, "Api", {
  entry: "handler.ts",
  auth: "none",
  webSocket: true,
  jobs: { concurrency: 4, timeout: Duration.seconds(Number(stack.node.tryGetContext("timeout") ?? 900)) },
  schedules: [
    daily("who", "admin.who", { scopes: ["admin"] }),
    daily("unscoped", "admin.who"),
    daily("unknown", "nothing"),
    daily("misfit", "work", { params: { tag: 1 } }),
    daily("nightly", "work", { params: { tag: "nightly", plan: "refuse" } }),
  ],
});
