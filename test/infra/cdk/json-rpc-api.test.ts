import { join } from "node:path";
import { Duration, Stack } from "aws-cdk-lib";
import { Certificate } from "aws-cdk-lib/aws-certificatemanager";
import { Vpc } from "aws-cdk-lib/aws-ec2";
import { AccountRootPrincipal, Role } from "aws-cdk-lib/aws-iam";
import { Code, Function as LambdaFunction, Runtime } from "aws-cdk-lib/aws-lambda";
import { RetentionDays } from "aws-cdk-lib/aws-logs";
import { HostedZone } from "aws-cdk-lib/aws-route53";
import { buildSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { createApi, createApp, fixture, show, synth } from "./synth.js";

const jwt = { issuer: "https://issuer.example.com", audience: ["app"] };
const build = (props) => synth(createApi(props).stack);
const environment = ({ Environment }) =>
  Object.fromEntries(Object.entries(Environment.Variables).map(([name, value]) => [name, show(value)]));
const openRoutes = ({ routes }) => Object.keys(routes).filter((key) => routes[key] === "NONE");

const LOG_GRANTS = ["logs:CreateLogStream <ApiFunctionLogs.Arn>", "logs:PutLogEvents <ApiFunctionLogs.Arn>"];
const STATE_GRANTS = ["BatchGetItem", "DeleteItem", "GetItem", "PutItem", "Query", "UpdateItem"].map(
  (action) => `dynamodb:${action} <ApiState.Arn>`,
);
const EXECUTE_API = "arn:<Partition>:execute-api:<Region>:<AccountId>";
const POST_GRANT = `execute-api:ManageConnections ${EXECUTE_API}:<ApiWebSocketApi>/ws/*/@connections/*`;
const SOCKET_HOST = "<ApiWebSocketApi>.execute-api.<Region>.<URLSuffix>";

describe("the function and its gateway", () => {
  test("default to Node 24 on arm64, throttled and logged, with no right but to log", () => {
    const { properties, grants, template } = build({ auth: "none" });
    expect(properties("Lambda::Function")).toMatchObject([
      { Runtime: "nodejs24.x", Architectures: ["arm64"], MemorySize: 1024, Timeout: 25, Handler: "index.handler" },
    ]);
    const [stage] = properties("ApiGatewayV2::Stage");
    expect(stage.DefaultRouteSettings).toEqual({ ThrottlingRateLimit: 1000, ThrottlingBurstLimit: 1000 });
    expect(JSON.parse(stage.AccessLogSettings.Format).requestId).toBe("$context.requestId");
    expect(properties("Logs::LogGroup")).toMatchObject([{ RetentionInDays: 30 }, { RetentionInDays: 30 }]);
    expect(show(properties("Logs::LogGroup")[1].LogGroupName)).toBe("/aws/vendedlogs/switchboard/<ApiHttpApi>");
    expect(grants("Api")).toEqual(LOG_GRANTS);
    expect(properties("IAM::Role")[0].ManagedPolicyArns).toBeUndefined();
    expect(properties("DynamoDB::Table")).toEqual([]);
    expect(Object.keys(template.Outputs)).toEqual(["ApiUrl"]);
    expect(show(template.Outputs.ApiUrl.Value)).toBe("<ApiHttpApi.ApiEndpoint>/");
  });

  test("take the user's settings", () => {
    const stack = new Stack(createApp(), "Test");
    const functionOptions = { memorySize: 256, timeout: Duration.seconds(5), vpc: new Vpc(stack, "Vpc") };
    const settings = {
      environment: { STAGE: "test" },
      throttle: { rateLimit: 5 },
      logRetention: RetentionDays.ONE_DAY,
    };
    const { properties } = synth(createApi({ auth: "none", functionOptions, ...settings }, stack).stack);
    expect(properties("Lambda::Function")).toMatchObject([
      { MemorySize: 256, Timeout: 5, Environment: { Variables: { STAGE: "test" } } },
    ]);
    expect(show(properties("IAM::Role")[0].ManagedPolicyArns[0])).toMatch(/AWSLambdaVPCAccessExecutionRole$/);
    expect(properties("ApiGatewayV2::Stage")[0].DefaultRouteSettings.ThrottlingRateLimit).toBe(5);
    expect(properties("Logs::LogGroup")).toMatchObject([{ RetentionInDays: 1 }, { RetentionInDays: 1 }]);
  });

  test("leave preflights to the gateway, with origins written as browsers send them", () => {
    const cors = { origins: ["HTTPS://App.Example.com:443/", "https://app.example.com"], headers: ["X-Tenant"] };
    const { properties, routes } = build({ auth: { jwt }, cors });
    expect(properties("ApiGatewayV2::Api")[0].CorsConfiguration).toMatchObject({
      AllowOrigins: ["https://app.example.com"],
      AllowHeaders: expect.arrayContaining(["authorization", "content-type", "idempotency-key", "x-tenant"]),
    });
    expect(Object.keys(routes).filter((key) => /OPTIONS|ANY|default/.test(key))).toEqual([]);
  });
});

describe("auth", () => {
  test.each([
    ["iam", "AWS_IAM"],
    [{ jwt }, "JWT"],
  ])("%j guards every route but the pages listed as public", (auth, type) => {
    const { routes } = build({ auth });
    expect(routes).toMatchObject({ "POST /": type, "GET /": type, "GET /docs": type, "GET /openrpc.json": type });
    expect(openRoutes({ routes })).toEqual([]);
    expect(openRoutes(build({ auth, publicPages: ["/docs"] }))).toEqual(["GET /docs"]);
  });

  test("a JWT must have the issuer, audience and scopes given", () => {
    const { properties } = build({ auth: { jwt: { ...jwt, scopes: ["rpc"] } } });
    expect(properties("ApiGatewayV2::Authorizer")).toMatchObject([
      { JwtConfiguration: { Issuer: jwt.issuer, Audience: ["app"] } },
    ]);
    for (const route of properties("ApiGatewayV2::Route")) expect(route.AuthorizationScopes).toEqual(["rpc"]);
  });

  test("keys bring the state table, and a command that makes one", () => {
    const { template } = build({ auth: "keys", entry: fixture("keyed"), keyScopes: ["orders:read", "it's $HOME"] });
    expect(show(template.Outputs.ApiCreateKey.Value)).toBe(
      "npx switchboard keys create --table <ApiState> --region <Region> --name my-key " +
        "--scope orders:read --scope 'it'\\''s $HOME'",
    );
  });

  test("keys find access control in code that was bundled and minified before", () => {
    const create = (name) => {
      const stack = new Stack(createApp(), "Test");
      const entry = join(stack.node.root.outdir, "built.mjs");
      const options = { bundle: true, minify: true, format: "esm", platform: "node", external: ["@aws-sdk/*"] };
      buildSync({ ...options, entryPoints: [fixture(name)], outfile: entry });
      createApi({ auth: "keys", entry, bundling: { external: options.external } }, stack);
    };
    expect(() => create("keyed")).not.toThrow();
    expect(() => create("unguarded")).toThrow(/open to everyone/);
  });

  test("grantInvoke allows calling and connecting, and nothing else", () => {
    const { api, stack } = createApi({ auth: "iam", webSocket: true });
    api.grantInvoke(new Role(stack, "Caller", { assumedBy: new AccountRootPrincipal() }));
    expect(synth(stack).grants("Caller")).toEqual([
      `execute-api:Invoke ${EXECUTE_API}:<ApiHttpApi>/*`,
      `execute-api:Invoke ${EXECUTE_API}:<ApiWebSocketApi>/ws/$connect`,
    ]);
  });
});

test("the state table keeps its logical id and keys, since a change would replace users' tables", () => {
  const { resources, properties, grants } = build({ auth: "none", stateTable: true });
  expect(Object.fromEntries(resources("DynamoDB::Table"))).toEqual({
    ApiStateF2EE4E19: {
      Type: "AWS::DynamoDB::Table",
      DeletionPolicy: "RetainExceptOnCreate",
      UpdateReplacePolicy: "Retain",
      Properties: {
        KeySchema: [
          { AttributeName: "pk", KeyType: "HASH" },
          { AttributeName: "sk", KeyType: "RANGE" },
        ],
        AttributeDefinitions: [
          { AttributeName: "pk", AttributeType: "S" },
          { AttributeName: "sk", AttributeType: "S" },
        ],
        BillingMode: "PAY_PER_REQUEST",
        PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
        TimeToLiveSpecification: { AttributeName: "ttl", Enabled: true },
      },
    },
  });
  expect(environment(properties("Lambda::Function")[0])).toMatchObject({ SWITCHBOARD_STATE_TABLE: "<ApiState>" });
  expect(grants("Api")).toEqual([...STATE_GRANTS, ...LOG_GRANTS]);
});

describe("the WebSocket API", () => {
  test("lets all three routes invoke the function, and checks IAM at connect", () => {
    const cors = { origins: ["https://app.example.com"] };
    const { routes, properties, grants } = build({ auth: "iam", webSocket: true, cors });
    expect(routes).toMatchObject({ $connect: "AWS_IAM", $disconnect: "NONE", $default: "NONE" });
    expect(properties("Lambda::Permission").map(({ SourceArn }) => show(SourceArn))).toEqual(
      expect.arrayContaining(
        ["$connect", "$disconnect", "$default"].map((route) => `${EXECUTE_API}:<ApiWebSocketApi>/*${route}`),
      ),
    );
    expect(properties("ApiGatewayV2::RouteResponse")).toEqual([]);
    expect(environment(properties("Lambda::Function")[0])).toMatchObject({
      SWITCHBOARD_WEBSOCKET_ENDPOINT: `https://${SOCKET_HOST}/ws`,
      SWITCHBOARD_WEBSOCKET_URL: `wss://${SOCKET_HOST}/ws`,
      SWITCHBOARD_WEBSOCKET_ORIGINS: "<ApiHttpApi.ApiEndpoint>,https://app.example.com",
    });
    expect(grants("Api")).toEqual([...STATE_GRANTS, POST_GRANT, ...LOG_GRANTS]);
  });

  test("with JWT auth tells the function to refuse anonymous connections", () => {
    const { properties } = build({ auth: { jwt }, webSocket: { authenticatedByFunction: true } });
    expect(environment(properties("Lambda::Function")[0]).SWITCHBOARD_WEBSOCKET_ANONYMOUS).toBe("refuse");
    expect(environment(properties("Lambda::Function")[0]).SWITCHBOARD_JWT_SOCKETS).toBe("optional");
  });

  test("can admit any origin, and keep access logs", () => {
    const { properties } = build({ auth: "none", webSocket: { origins: ["*"], accessLogs: true } });
    expect(environment(properties("Lambda::Function")[0]).SWITCHBOARD_WEBSOCKET_ORIGINS).toBe("*");
    const stage = properties("ApiGatewayV2::Stage").find(({ StageName }) => StageName === "ws");
    expect(stage.AccessLogSettings.Format).toContain("$context.connectionId");
  });

  test("grantPublish equips another function, which cannot write an API key", () => {
    const { api, stack } = createApi({ auth: "none", webSocket: true });
    const code = Code.fromInline("exports.handler = async () => {};");
    api.grantPublish(
      new LambdaFunction(stack, "Worker", { runtime: Runtime.NODEJS_24_X, handler: "index.handler", code }),
    );
    const { grants, properties } = synth(stack);
    expect(grants("Worker")).toEqual([...STATE_GRANTS.filter((grant) => !/Put|Update/.test(grant)), POST_GRANT]);
    expect(environment(properties("Lambda::Function")[1])).toEqual({
      SWITCHBOARD_STATE_TABLE: "<ApiState>",
      SWITCHBOARD_WEBSOCKET_ENDPOINT: `https://${SOCKET_HOST}/ws`,
    });
  });
});

describe("a custom domain", () => {
  test("in a hosted zone gets a certificate and a record, and its pages may open sockets", () => {
    const stack = new Stack(createApp(), "Test");
    const hostedZone = new HostedZone(stack, "Zone", { zoneName: "example.com" });
    createApi({ auth: "none", webSocket: true, domain: { name: "RPC.example.com", hostedZone } }, stack);
    const { properties, template } = synth(stack);
    expect(properties("CertificateManager::Certificate")).toMatchObject([{ DomainName: "rpc.example.com" }]);
    expect(properties("Route53::RecordSet")).toMatchObject([{ Name: "rpc.example.com.", Type: "A" }]);
    expect(properties("ApiGatewayV2::ApiMapping")).toMatchObject([{ Stage: "$default" }]);
    expect(show(template.Outputs.ApiUrl.Value)).toBe("https://<ApiDomain>/");
    expect(environment(properties("Lambda::Function")[0]).SWITCHBOARD_WEBSOCKET_ORIGINS).toContain(
      "https://<ApiDomain>",
    );
  });

  test("with DNS elsewhere has an output to point it at", () => {
    const stack = new Stack(createApp(), "Test");
    const certificate = new Certificate(stack, "Certificate", { domainName: "rpc.example.com" });
    createApi({ auth: "none", domain: { name: "rpc.example.com", certificate } }, stack);
    const { properties, template } = synth(stack);
    expect(properties("Route53::RecordSet")).toEqual([]);
    expect(show(template.Outputs.ApiDomainTarget.Value)).toBe("<ApiDomain.RegionalDomainName>");
  });
});

describe("refuses", () => {
  test.each([
    ["no auth", { auth: undefined }, /auth must be "none", "iam", "keys" or/],
    ["a misspelt auth", { auth: "IAM " }, /auth must be/],
    ["JWT without its settings", { auth: "jwt" }, /auth must be/],
    ["JWT without an audience", { auth: { jwt: { ...jwt, audience: [] } } }, /audience/],
    ["JWT with sockets that nothing guards", { auth: { jwt }, webSocket: true }, /no JWT authorizer/],
    ["JWT with such sockets in the long form", { auth: { jwt }, webSocket: {} }, /no JWT authorizer/],
    ["keys that the function does not check", { auth: "keys", entry: fixture("unguarded") }, /open to everyone/],
    ["a public page that is no page", { auth: "iam", publicPages: ["/"] }, /publicPages takes/],
    ["a timeout past the gateway's", { functionOptions: { timeout: Duration.seconds(30) } }, /at most 29 seconds/],
    ["sockets without the state table", { webSocket: true, stateTable: false }, /Remove stateTable: false/],
    ["CORS without origins", { cors: { origins: [] } }, /at least one origin/],
    ["an origin without a scheme", { cors: { origins: ["example.com"] } }, /not an origin/],
    ["an origin with a path", { webSocket: { origins: ["https://example.com/app"] } }, /not an origin/],
    ["two origins in one string", { webSocket: { origins: ["https://a.example,b.example"] } }, /not an origin/],
    ["a domain without a certificate", { domain: { name: "rpc.example.com" } }, /needs a certificate/],
  ])("%s", (_name, props, message) => {
    expect(() => createApi({ auth: "none", entry: fixture("plain"), ...props })).toThrow(message);
  });

  test("grants that would do nothing", () => {
    const { api } = createApi({ auth: "none" });
    expect(() => api.grantInvoke(api.handler)).toThrow(/unless auth is "iam"/);
    expect(() => api.grantPublish(api.handler)).toThrow(/needs the webSocket option/);
  });
});
