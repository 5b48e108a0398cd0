import { CfnOutput, Stack } from "aws-cdk-lib";
import { type HttpApi, HttpStage, type WebSocketStage } from "aws-cdk-lib/aws-apigatewayv2";
import type { Table } from "aws-cdk-lib/aws-dynamodb";
import { Grant, type IGrantable } from "aws-cdk-lib/aws-iam";
import type { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import { Construct } from "constructs";
import { createAlarms } from "./alarms.js";
import { checkProps } from "./check-props.js";
import { createDashboard } from "./dashboard.js";
import { createDomain } from "./domain.js";
import { createFunction } from "./function.js";
import { createHttpApi } from "./http-api.js";
import { accessLogGroupName, accessLogSettings, createLogGroup } from "./logs.js";
import { normalizeOrigins } from "./origins.js";
import type { JsonRpcApiProps } from "./props.js";
import { connectStateTable, createStateTable } from "./state-table.js";
import { connectWebSocketStage, createWebSocketStage, webSocketOptions } from "./websocket-api.js";

/** A JSON-RPC service: one Lambda function behind an HTTP API and, if asked for, a WebSocket API. */
export class JsonRpcApi extends Construct {
  /** The function. Grant it your own resources, as in `bucket.grantRead(api.handler)`. */
  readonly handler: LambdaFunction;
  readonly httpApi: HttpApi;
  /** Where calls are posted, with a final slash. It names the custom domain, if there is one. */
  readonly url: string;
  /** Undefined unless `stateTable`, `webSocket` or `auth: "keys"` is set. */
  readonly stateTable?: Table;
  /** Undefined unless `webSocket` is set. */
  readonly webSocketStage?: WebSocketStage;
  readonly #auth: JsonRpcApiProps["auth"];

  constructor(scope: Construct, id: string, props: JsonRpcApiProps) {
    super(scope, id);
    checkProps(props);
    this.#auth = props.auth;
    this.handler = createFunction(this, props);
    this.httpApi = createHttpApi(this, this.handler, props);

    const throttle = { rateLimit: 1000, burstLimit: 1000, ...props.throttle };
    const domain = props.domain && createDomain(this, props.domain);
    const accessLogs = createLogGroup(this, "AccessLogs", props, accessLogGroupName(this.httpApi.apiId));
    const stage = new HttpStage(this, "HttpStage", {
      httpApi: this.httpApi,
      autoDeploy: true,
      throttle,
      domainMapping: domain && { domainName: domain },
      accessLogSettings: accessLogSettings(accessLogs, {
        lambdaRequestId: "$context.integration.requestId",
        latencyMs: "$context.responseLatency",
        responseBytes: "$context.responseLength",
      }),
    });
    const domainOrigins = domain ? [`https://${domain.name}`] : [];
    this.url = `${domainOrigins[0] ?? this.httpApi.apiEndpoint}/`;
    this.#output("Url", this.url, "Post JSON-RPC calls here");
    if (domain && !props.domain?.hostedZone) {
      this.#output("DomainTarget", domain.regionalDomainName, "Point the domain's DNS record here");
    }

    if (props.stateTable || props.webSocket || props.auth === "keys") {
      this.stateTable = createStateTable(this);
      connectStateTable(this.stateTable, this.handler, "serve");
      this.#output("StateTable", this.stateTable.tableName, "The table of keys, limits and connections");
    }
    if (this.stateTable && props.auth === "keys") {
      const target = `--table ${this.stateTable.tableName} --region ${Stack.of(this).region}`;
      const scopes = (props.keyScopes ?? []).map((scope) => ` --scope ${shellWord(scope)}`).join("");
      this.#output("CreateKey", `npx switchboard keys create ${target} --name my-key${scopes}`, "Makes an API key");
    }

    if (props.webSocket) {
      this.webSocketStage = createWebSocketStage(this, this.handler, props, throttle);
      const others = webSocketOptions(props)?.origins ?? props.cors?.origins ?? [];
      const origins = normalizeOrigins([this.httpApi.apiEndpoint, ...domainOrigins, ...others]);
      this.handler.addEnvironment("SWITCHBOARD_WEBSOCKET_ORIGINS", origins.join(","));
      this.handler.addEnvironment("SWITCHBOARD_WEBSOCKET_URL", this.webSocketStage.url);
      if (typeof props.auth === "object") this.handler.addEnvironment("SWITCHBOARD_WEBSOCKET_ANONYMOUS", "refuse");
      connectWebSocketStage(this.webSocketStage, this.handler);
      this.#output("WebSocketUrl", this.webSocketStage.url, "Open WebSockets here");
    }

    if (props.dashboard) createDashboard(this, this.handler, stage);
    if (props.alarms) {
      createAlarms(this, { handler: this.handler, stage, accessLogs }, props.alarms === true ? {} : props.alarms);
    }
  }

  /** Lets an IAM principal call the API, read its pages and open sockets. Throws unless `auth` is `"iam"`. */
  grantInvoke(grantee: IGrantable): Grant {
    if (this.#auth !== "iam") throw new Error('grantInvoke has no effect unless auth is "iam".');
    const arn = (resource: string, resourceName: string) =>
      Stack.of(this).formatArn({ service: "execute-api", resource, resourceName });
    const resourceArns = [arn(this.httpApi.apiId, "*")];
    const socket = this.webSocketStage;
    if (socket) resourceArns.push(arn(socket.api.apiId, `${socket.stageName}/$connect`));
    return Grant.addToPrincipal({ grantee, actions: ["execute-api:Invoke"], resourceArns });
  }

  /** Gives another function the settings and rights to publish to subscribers. Throws unless `webSocket` is set. */
  grantPublish(publisher: LambdaFunction): void {
    if (!this.webSocketStage || !this.stateTable) throw new Error("grantPublish needs the webSocket option.");
    connectStateTable(this.stateTable, publisher, "publish");
    connectWebSocketStage(this.webSocketStage, publisher);
  }

  // Scripts read outputs by name, so the name is the construct's path without the CDK's hash: "ApiUrl".
  #output(name: string, value: string, description: string): void {
    const path = this.node.scopes.slice(Stack.of(this).node.scopes.length).map(({ node }) => node.id);
    const key = [...path, name].join("").replace(/[^A-Za-z0-9]/g, "");
    new CfnOutput(this, `${name}Output`, { key, value, description });
  }
}

function shellWord(text: string): string {
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
