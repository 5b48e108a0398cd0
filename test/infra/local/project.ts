import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { startHarness } from "switchboard-rpc/testing";
import { inject, onTestFinished } from "vitest";
import { eventually } from "./shop.js";

export const switchboard = [process.execPath, inject("cli")];

// Writes the cloud assembly that CDK would, without the seconds that CDK takes.
const APP = `
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { colour } from "./settings.mjs";
appendFileSync("runs.log", "x");
const template = JSON.parse(readFileSync("template.json", "utf8"));
const { size = "none" } = JSON.parse(process.env.CDK_CONTEXT_JSON);
template.Resources.Fn.Properties.Environment.Variables.FROM_APP = [colour, size, process.env.SHOP_STAGE].join();
const artifacts = { Tiny: { type: "aws:cloudformation:stack", properties: { templateFile: "Tiny.json" } } };
writeFileSync(process.env.CDK_OUTDIR + "/Tiny.json", JSON.stringify(template));
writeFileSync(process.env.CDK_OUTDIR + "/manifest.json", JSON.stringify({ artifacts }));
`;

const HANDLER = `
import { word } from "./word.js";
export async function handler(event) {
  const { id, method, params } = event.body ? JSON.parse(event.body) : event;
  if (method === "fail") throw new TypeError("as asked");
  if (method === "log" || method === "spin") console.log(params, process.pid);
  while (method === "spin");
  if (method === "slow") await new Promise((resolve) => setTimeout(resolve, 600));
  const { authorizer } = event.requestContext ?? {};
  return { jsonrpc: "2.0", id, result: { word, pid: process.pid, authorizer, ...process.env } };
}
`;

export const key = (AttributeName) => [{ AttributeName, KeyType: "HASH" }];

export function template({ table = {}, route = {}, ...rest } = {}) {
  const ApiId = { Ref: "Api" };
  const arn = (id) => ({ "Fn::GetAtt": [id, "Arn"] });
  const resource = (type, Properties) => ({ Type: `AWS::${type}`, Properties });
  return JSON.stringify({
    Resources: {
      Table: resource("DynamoDB::Table", {
        KeySchema: key("id"),
        AttributeDefinitions: [{ AttributeName: "id", AttributeType: "S" }],
        ...table,
      }),
      Role: resource("IAM::Role", {}),
      Fn: {
        ...resource("Lambda::Function", {
          Runtime: "nodejs24.x",
          Handler: "index.handler",
          Role: arn("Role"),
          Timeout: 60,
          Code: {},
          Environment: { Variables: { TABLE: { Ref: "Table" } } },
        }),
        Metadata: { "aws:asset:path": "asset", "switchboard:bundle": { entry: "src/handler.ts" } },
      },
      Api: resource("ApiGatewayV2::Api", { ProtocolType: "HTTP" }),
      Stage: resource("ApiGatewayV2::Stage", { ApiId, StageName: "$default" }),
      Proxy: resource("ApiGatewayV2::Integration", {
        IntegrationType: "AWS_PROXY",
        IntegrationUri: arn("Fn"),
        PayloadFormatVersion: "2.0",
      }),
      Jwt: resource("ApiGatewayV2::Authorizer", { JwtConfiguration: { Issuer: "https://a.example", Audience: ["a"] } }),
      Route: resource("ApiGatewayV2::Route", {
        ApiId,
        RouteKey: "POST /",
        Target: { "Fn::Join": ["", ["integrations/", { Ref: "Proxy" }]] },
        ...route,
      }),
      Permit: resource("Lambda::Permission", { FunctionName: arn("Fn"), Principal: "apigateway.amazonaws.com" }),
    },
    ...rest,
  });
}

/** A small project in a temporary folder. It, and all that is started from it, goes when the test ends. */
export function createProject(templateOptions = {}) {
  const dir = mkdtempSync(join(tmpdir(), "tiny project "));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const write = (name, text) => {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), text);
  };
  write("cdk.json", JSON.stringify({ app: "node app.mjs" }));
  write("app.mjs", APP);
  write("settings.mjs", 'export const colour = "red";');
  write("template.json", template(templateOptions));
  write("src/handler.ts", HANDLER);
  write("src/word.ts", 'export const word: string = "first";');

  function run(args, input = "") {
    const child = spawn(process.execPath, [...switchboard.slice(1), ...args], { cwd: dir });
    child.stdin.end(input);
    const result = { child, stdout: "", stderr: "", exited: once(child, "close").then(([code]) => code) };
    for (const name of ["stdout", "stderr"]) {
      child[name].setEncoding("utf8").on("data", (text) => {
        result[name] += text;
      });
    }
    onTestFinished(async () => {
      child.kill();
      await result.exited;
    });
    return result;
  }

  return {
    dir,
    write,
    run,
    syntheses: () => readFileSync(join(dir, "runs.log"), "utf8").length,
    async start(options = {}) {
      const harness = await startHarness({ cwd: dir, ...options });
      onTestFinished(harness.stop);
      return harness;
    },
    async dev(...args) {
      const dev = run(["dev", "--port", "0", ...args]);
      const listening = () => /^Listening on (http:\/\/127\.0\.0\.1:\d+)$/m.exec(dev.stdout)?.[1];
      const url = await eventually(() => listening() ?? Promise.reject(new Error(dev.stderr)));
      return Object.assign(dev, { url });
    },
  };
}

export function dynamoAt(endpoint) {
  const client = new DynamoDB({ endpoint });
  onTestFinished(() => client.destroy());
  return client;
}
