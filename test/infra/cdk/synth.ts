import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { App, Stack } from "aws-cdk-lib";
import { JsonRpcApi } from "switchboard-rpc/cdk";
import { onTestFinished } from "vitest";

export const fixture = (name) => `test/infra/cdk/fixtures/${name}.ts`;

/** An app whose output is removed when the test ends. */
export function createApp(context = {}) {
  const outdir = mkdtempSync(join(tmpdir(), "switchboard-cdk-"));
  onTestFinished(() => rmSync(outdir, { recursive: true, force: true }));
  return new App({ outdir, context: { "@aws-cdk/core:validateAgainstDefaultRules": true, ...context } });
}

/** Context that skips bundling, for a test that reads only the template. */
export const TEMPLATE_ONLY = { "aws:cdk:bundling-stacks": [] };

/** Without a stack, it bundles only an `entry` that the test has chosen. */
export function createApi(props, stack = new Stack(createApp(props.entry ? {} : TEMPLATE_ONLY), "Test")) {
  return { stack, api: new JsonRpcApi(stack, "Api", { entry: fixture("plain"), ...props }) };
}

/** Synthesizes with the CDK's template validation fatal, and gives views of the template. */
export function synth(stack) {
  const assembly = stack.node.root.synth();
  const { template } = assembly.getStackByName(stack.stackName);
  const resources = (type) => Object.entries(template.Resources).filter(([, { Type }]) => Type === `AWS::${type}`);
  const properties = (type) => resources(type).map(([, { Properties }]) => Properties);
  return {
    template,
    resources,
    properties,
    assetDir: (fn) => join(assembly.directory, `asset.${fn.Code.S3Key.replace(".zip", "")}`),
    routes: Object.fromEntries(properties("ApiGatewayV2::Route").map((r) => [r.RouteKey, r.AuthorizationType])),
    /** Each "action resource" pair that the policies with this id prefix allow. */
    grants: (prefix) =>
      resources("IAM::Policy")
        .filter(([id]) => id.startsWith(prefix))
        .flatMap(([, { Properties }]) => Properties.PolicyDocument.Statement)
        .flatMap(({ Action, Resource }) =>
          [Action].flat().flatMap((action) => [Resource].flat().map((resource) => `${action} ${show(resource)}`)),
        )
        .sort(),
  };
}

/** A template value as text, with references as `<LogicalId>` less the hash. */
export function show(value) {
  if (typeof value === "string") return value;
  if (value["Fn::Join"]) return value["Fn::Join"][1].map(show).join(value["Fn::Join"][0]);
  const [id, ...attribute] = value["Fn::GetAtt"] ?? [value.Ref];
  return `<${[id.replace(/^AWS::|[0-9A-F]{8}$/, ""), ...attribute].join(".")}>`;
}
