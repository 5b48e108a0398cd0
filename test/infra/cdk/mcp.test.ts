import { Stack } from "aws-cdk-lib";
import { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import { expect, test } from "vitest";
import { createApi, createApp, show, synth, TEMPLATE_ONLY } from "./synth.js";

const WELL_KNOWN = "GET /.well-known/oauth-protected-resource";
const jwt = { issuer: "https://login.example.com", audience: ["api"], scopes: ["tools"] };

function synthesized(propsFor) {
  const stack = new Stack(createApp(TEMPLATE_ONLY), "Test");
  createApi(propsFor(stack), stack);
  const all = synth(stack);
  return {
    ...all,
    routes: Object.fromEntries(Object.entries(all.routes).filter(([key]) => /mcp|well-known/.test(key))),
  };
}

const verbs = (path, guard) => ({ [`POST ${path}`]: guard, [`GET ${path}`]: guard, [`DELETE ${path}`]: guard });

test("the endpoint is behind the authorizer and its metadata is not, and the function learns of both", () => {
  const cors = { origins: ["https://App.example.com"] };
  const { routes, properties, template } = synthesized(() => ({ auth: { jwt }, mcp: true, cors }));
  expect(routes).toEqual({ ...verbs("/mcp", "JWT"), [WELL_KNOWN]: "NONE", [`${WELL_KNOWN}/mcp`]: "NONE" });
  expect(JSON.parse(properties("Lambda::Function")[0].Environment.Variables.SWITCHBOARD_MCP)).toEqual({
    issuer: jwt.issuer,
    scopes: ["tools"],
    origins: ["https://app.example.com"],
  });
  expect(properties("ApiGatewayV2::Api")[0].CorsConfiguration.AllowHeaders).toContain("mcp-protocol-version");
  expect(show(template.Outputs.ApiMcpUrl.Value)).toMatch(/>\/mcp$/);
});

test.each([
  ["without the option", () => ({ auth: { jwt } }), {}],
  ["with IAM", () => ({ auth: "iam", mcp: true }), verbs("/mcp", "AWS_IAM")],
  [
    "below a path of a shared API",
    (stack) => ({ auth: { jwt }, mcp: true, path: "/rpc", httpApi: new HttpApi(stack, "Shared") }),
    { ...verbs("/rpc/mcp", "JWT"), [`${WELL_KNOWN}/rpc/mcp`]: "NONE" },
  ],
])("the routes %s", (_how, propsFor, expected) => {
  expect(synthesized(propsFor).routes).toEqual(expected);
});
