import { type ThrottleSettings, WebSocketApi, WebSocketStage } from "aws-cdk-lib/aws-apigatewayv2";
import { WebSocketIamAuthorizer } from "aws-cdk-lib/aws-apigatewayv2-authorizers";
import { WebSocketLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { IFunction, Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { accessLogSettings, createLogGroup } from "./logs.js";
import type { JsonRpcApiProps, WebSocketOptions } from "./props.js";

/** The `webSocket` setting in its long form, or undefined when it is off. */
export function webSocketOptions({ webSocket }: JsonRpcApiProps): WebSocketOptions | undefined {
  return webSocket === true ? {} : webSocket || undefined;
}

/** A WebSocket API with no route responses: replies are posted to the connection, so a notification gets no frame. */
export function createWebSocketStage(
  scope: Construct,
  handler: IFunction,
  props: JsonRpcApiProps,
  throttle: ThrottleSettings,
): WebSocketStage {
  // One integration a route: a shared one would let only its first route invoke the function.
  const route = (id: string) => ({ integration: new WebSocketLambdaIntegration(id, handler) });
  const webSocketApi = new WebSocketApi(scope, "WebSocketApi", {
    apiName: `${scope.node.path}/ws`,
    connectRouteOptions: {
      ...route("Connect"),
      authorizer: props.auth === "iam" ? new WebSocketIamAuthorizer() : undefined,
    },
    disconnectRouteOptions: route("Disconnect"),
    defaultRouteOptions: route("Message"),
  });
  return new WebSocketStage(scope, "WebSocketStage", {
    webSocketApi,
    stageName: "ws",
    autoDeploy: true,
    throttle,
    accessLogSettings: webSocketOptions(props)?.accessLogs
      ? accessLogSettings(createLogGroup(scope, "WebSocketAccessLogs", props), {
          connectionId: "$context.connectionId",
        })
      : undefined,
  });
}

/** Lets a function post to the stage's connections, and close them. */
export function connectWebSocketStage(stage: WebSocketStage, fn: LambdaFunction): void {
  fn.addEnvironment("SWITCHBOARD_WEBSOCKET_ENDPOINT", stage.callbackUrl);
  stage.grantManagementApiAccess(fn);
}
