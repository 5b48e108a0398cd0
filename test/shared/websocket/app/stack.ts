import { App, Stack } from "aws-cdk-lib";
import { JsonRpcApi } from "switchboard-rpc/cdk";

const stack = new Stack(new App({ builtinCloudFormationValidation: false }), "TwoWay");
new JsonRpcApi(stack, "Api", {
  entry: "handler.ts",
  auth: "keys",
  webSocket: { origins: ["https://app.example.com"] },
});
