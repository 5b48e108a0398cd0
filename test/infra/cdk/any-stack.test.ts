import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { Duration, Stack } from "aws-cdk-lib";
import { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import { HttpJwtAuthorizer } from "aws-cdk-lib/aws-apigatewayv2-authorizers";
import { AccountRootPrincipal, Role } from "aws-cdk-lib/aws-iam";
import { JsonRpcApi, JsonRpcFunction } from "switchboard-rpc/cdk";
import { describe, expect, test } from "vitest";
import { createApi, createApp, fixture, show, synth, TEMPLATE_ONLY } from "./synth.js";

const jwt = { issuer: "https://issuer.example.com", audience: ["app"] };
const entry = fixture("plain");
const createStack = () => new Stack(createApp(TEMPLATE_ONLY), "Test");
const typesIn = ({ template }) =>
  [...new Set(Object.values(template.Resources).map(({ Type }) => Type.slice(5)))].sort();
const FUNCTION_TYPES = ["IAM::Policy", "IAM::Role", "Lambda::Function", "Logs::LogGroup"];

describe("on an existing HTTP API", () => {
  test("only routes are added, in the construct's own stack, and auth alone guards them", () => {
    const stack = createStack();
    const owner = new Stack(stack.node.root, "Owner");
    const defaultAuthorizer = new HttpJwtAuthorizer("Theirs", jwt.issuer, { jwtAudience: ["theirs"] });
    const httpApi = new HttpApi(owner, "Shop", { defaultAuthorizer, defaultAuthorizationScopes: ["theirs"] });
    const { api } = createApi({ auth: "iam", httpApi, path: "/rpc", publicPages: ["/docs"] }, stack);
    const built = synth(stack);

    expect(api.httpApi).toBe(httpApi);
    expect(typesIn(synth(owner))).toEqual(["ApiGatewayV2::Api", "ApiGatewayV2::Stage"]);
    expect(typesIn(built)).toEqual(
      ["ApiGatewayV2::Integration", "ApiGatewayV2::Route", "Lambda::Permission", ...FUNCTION_TYPES].sort(),
    );
    expect(built.routes).toEqual({
      ...Object.fromEntries(
        ["POST", "GET", "PUT", "PATCH", "DELETE", "HEAD"].map((verb) => [`${verb} /rpc`, "AWS_IAM"]),
      ),
      "POST /rpc/{proxy+}": "AWS_IAM",
      "GET /rpc/openrpc.json": "AWS_IAM",
      "GET /rpc/docs": "NONE",
    });
    expect(JSON.stringify(built.template)).not.toContain("theirs");
  });

  test("two services keep their authorizers apart, and monitor only their functions", () => {
    const stack = createStack();
    const httpApi = new HttpApi(stack, "Shop");
    for (const id of ["Orders", "Stock"]) {
      new JsonRpcApi(stack, id, { entry, auth: { jwt }, httpApi, path: `/${id}`, dashboard: true, alarms: true });
    }
    const { properties, template } = synth(stack);
    expect(new Set(properties("ApiGatewayV2::Authorizer").map(({ Name }) => Name)).size).toBe(2);
    expect(show(template.Outputs.StockUrl.Value)).toBe("<Shop.ApiEndpoint>/Stock");
    expect(properties("CloudWatch::Alarm")).toHaveLength(6);
    expect(JSON.stringify(template)).not.toContain("AWS/ApiGateway");
  });

  test.each([
    [undefined, "https://abc123.execute-api.<Region>.<URLSuffix>", ""],
    ["https://api.example.com/v1/", "https://api.example.com", "/v1"],
  ])("that is imported with the endpoint %s, grants reach no route of its owner", (apiEndpoint, origin, base) => {
    const stack = createStack();
    const httpApi = HttpApi.fromHttpApiAttributes(stack, "Shop", { httpApiId: "abc123", apiEndpoint });
    const webSocket = { throttle: { rateLimit: 5 } };
    const { api } = createApi({ auth: "iam", httpApi, path: "/rpc", webSocket }, stack);
    api.grantInvoke(new Role(stack, "Caller", { assumedBy: new AccountRootPrincipal() }));
    const { template, properties, grants } = synth(stack);

    expect(show(template.Outputs.ApiUrl.Value)).toBe(`${origin}${base}/rpc`);
    expect(show(properties("Lambda::Function")[0].Environment.Variables.SWITCHBOARD_WEBSOCKET_ORIGINS)).toBe(origin);
    expect(properties("ApiGatewayV2::Stage")).toMatchObject([{ DefaultRouteSettings: { ThrottlingRateLimit: 5 } }]);
    const arns = [...grants("Caller"), ...properties("Lambda::Permission").map(({ SourceArn }) => show(SourceArn))];
    const paths = arns.flatMap((arn) => /:abc123\/\*\/[^/]+(.*)/.exec(arn)?.[1] ?? arn.match(/abc123.*/) ?? []);
    expect(new Set(paths)).toEqual(new Set(["/rpc", "/rpc/*", "/rpc/{proxy+}", "/rpc/docs", "/rpc/openrpc.json"]));
  });

  test.each([
    ["cors", { cors: { origins: ["*"] } }],
    ["throttle", { throttle: { rateLimit: 5 } }],
    ["domain", { domain: { name: "rpc.example.com" } }],
    ["alarms.latency", { alarms: { latency: Duration.seconds(1) } }],
  ])("%s is refused", (name, props) => {
    const stack = createStack();
    expect(() => createApi({ auth: "none", httpApi: new HttpApi(stack, "Shop"), ...props }, stack)).toThrow(
      `${name} belongs to that API's owner`,
    );
  });
});

test.each(["/v1/rpc", "v1/rpc/"])("the path %s moves the routes of the construct's own API too", (path) => {
  const { routes, template } = synth(createApi({ auth: "none", path }, createStack()).stack);
  expect(Object.keys(routes).filter((key) => !key.includes(" /v1/rpc"))).toEqual([]);
  expect(show(template.Outputs.ApiUrl.Value)).toBe("<ApiHttpApi.ApiEndpoint>/v1/rpc");
});

test.each(["/{tenant}", "/rpc?x=1", "/a b", "/a/../b", "https://example.com/rpc"])("the path %s is refused", (path) => {
  expect(() => createApi({ auth: "none", path }, createStack())).toThrow(/path must be fixed text/);
});

describe("JsonRpcFunction", () => {
  test("has no front door, and so no gateway's limit on its timeout", () => {
    const stack = createStack();
    new JsonRpcFunction(stack, "Rpc", { entry, functionOptions: { timeout: Duration.minutes(5) } });
    const built = synth(stack);
    expect(typesIn(built)).toEqual(FUNCTION_TYPES);
    expect(built.properties("Lambda::Function")).toMatchObject([{ Timeout: 300, Runtime: "nodejs24.x" }]);
    expect(JSON.stringify(built.template)).not.toContain("SWITCHBOARD_ACCESS");
  });

  test("with keys requires access control, and has the table that a JsonRpcApi of its id has", () => {
    const stack = createStack();
    new JsonRpcFunction(stack, "Api", { entry, auth: "keys" });
    const { template, properties } = synth(stack);
    expect(properties("Lambda::Function")[0].Environment.Variables).toMatchObject({
      SWITCHBOARD_ACCESS: "required",
      SWITCHBOARD_STATE_TABLE: { Ref: "ApiStateF2EE4E19" },
    });
    expect(Object.keys(template.Outputs)).toEqual(["ApiStateTable", "ApiCreateKey"]);
  });

  test.each([
    [{ auth: "iam" }, /Set others on the front door/],
    [{ auth: "keys", stateTable: false }, /Remove stateTable: false/],
  ])("refuses %j", (props, message) => {
    expect(() => new JsonRpcFunction(createStack(), "Rpc", { entry, ...props })).toThrow(message);
  });
});

test("a failed first deployment leaves no table or log group behind, and nothing else removes one", () => {
  const { resources } = synth(createApi({ auth: "keys", webSocket: { accessLogs: true } }, createStack()).stack);
  const kept = [...resources("DynamoDB::Table"), ...resources("Logs::LogGroup")];
  expect(kept.map(([, it]) => [it.DeletionPolicy, it.UpdateReplacePolicy])).toEqual(
    Array(4).fill(["RetainExceptOnCreate", "Retain"]),
  );
});

test.each([
  ["in environment", { NODE_OPTIONS: "--no-deprecation" }, () => {}],
  ["later", {}, (handler) => handler.addEnvironment("NODE_OPTIONS", "--no-deprecation")],
])("NODE_OPTIONS that are set %s keep source maps on", (_when, environment, change) => {
  const { api, stack } = createApi({ auth: "none", bundling: { sourceMap: true }, environment }, createStack());
  change(api.handler);
  const [{ Environment }] = synth(stack).properties("Lambda::Function");
  expect(Environment.Variables.NODE_OPTIONS).toBe("--enable-source-maps --no-deprecation");
});

test("the manual's REST API is regional, leads to the function, and has the web ACL on its stage", async () => {
  const [, recipe] = /with WAF\n.*?```ts\n(.*?)```/s.exec(readFileSync("docs/deploy.md", "utf8"));
  const file = resolve(".switchboard/rest-recipe.ts");
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, recipe.replace("src/handler.ts", fixture("keyed")));
  const { OrdersStack } = await import(file).finally(() => rmSync(file));
  const { properties } = synth(new OrdersStack(createApp(), "Orders"));

  expect(properties("ApiGateway::RestApi")).toMatchObject([{ EndpointConfiguration: { Types: ["REGIONAL"] } }]);
  expect(properties("ApiGateway::Method").map(({ Integration }) => show(Integration.Uri))).toEqual(
    Array(2).fill(expect.stringContaining("<RpcFunction.Arn>")),
  );
  const [{ ResourceArn, WebACLArn }] = properties("WAFv2::WebACLAssociation");
  expect(show(ResourceArn)).toMatch(/\/restapis\/<RestApi>\/stages\/<RestApiDeploymentStageprod>$/);
  expect(show(WebACLArn)).toBe("<WebAcl.Arn>");
});
