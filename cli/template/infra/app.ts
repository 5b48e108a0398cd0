import { App, Stack } from "aws-cdk-lib";
import { JsonRpcApi } from "switchboard-rpc/cdk";

const app = new App();
const stack = new Stack(app, "StarterStack");

new JsonRpcApi(stack, "Api", {
  entry: "src/handler.ts",
  // Deployed, callers need AWS credentials. `npm start` passes `-c auth=none`, so a plain curl works locally.
  auth: app.node.tryGetContext("auth") ?? "iam",
});
