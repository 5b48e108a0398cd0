import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Validations } from "aws-cdk-lib";
import { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { AwsSolutionsChecks } from "cdk-nag";
import { expect, test } from "vitest";
import { DemoStack } from "../../../infra/demo/stack.js";
import { createApp, show, synth, TEMPLATE_ONLY } from "../cdk/synth.js";

/** The code is the same whatever the context, so only the test of the asset has it bundled. */
const demo = (context = {}) => bundledDemo({ ...TEMPLATE_ONLY, ...context });

function bundledDemo(context = {}) {
  const app = createApp({ ...JSON.parse(readFileSync("cdk.json", "utf8")).context, ...context });
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  return new DemoStack(app, "SwitchboardDemo");
}

const keys = ({ KeySchema }) => KeySchema.map(({ AttributeName, KeyType }) => `${AttributeName} ${KeyType}`).join(", ");

test.each([
  [{}, "keys", "NONE", "NONE"],
  [{ auth: "none" }, "none", "NONE", "NONE"],
  [{ auth: "IAM", monitoring: "on" }, "iam", "AWS_IAM", "AWS_IAM"],
  [{ auth: "jwt" }, "jwt", "JWT", "NONE"],
  [{ auth: "jwt", jwtIssuer: "https://issuer.example.com", jwtAudience: "a, b" }, "jwt", "JWT", "NONE"],
])("%j passes template validation and cdk-nag, with the same tables", (context, auth, post, connect) => {
  const { routes, resources, properties } = synth(demo(context));
  expect(routes).toMatchObject({ "POST /": post, "GET /": post, $connect: connect, "GET /docs": "NONE" });
  expect(properties("Lambda::Function")[0].Environment.Variables.AUTH).toBe(auth);
  expect(properties("Cognito::UserPool")).toHaveLength(auth === "jwt" && !context.jwtIssuer ? 1 : 0);
  for (const pool of properties("Cognito::UserPool")) expect(pool).not.toHaveProperty("EnabledMfas");

  // Changing an id or a key here replaces a deployed table with an empty one.
  const tables = resources("DynamoDB::Table").map(([id, { Properties, DeletionPolicy, UpdateReplacePolicy }]) => {
    expect([DeletionPolicy, UpdateReplacePolicy]).toEqual(["RetainExceptOnCreate", "Retain"]);
    expect(Properties).toMatchObject({
      BillingMode: "PAY_PER_REQUEST",
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
    });
    expect(Properties.TableName).toBeUndefined();
    for (const { AttributeType } of Properties.AttributeDefinitions) expect(AttributeType).toBe("S");
    const indexes = Properties.GlobalSecondaryIndexes ?? [];
    return [id, keys(Properties), ...indexes.map((i) => `${i.IndexName}: ${keys(i)}, ${i.Projection.ProjectionType}`)];
  });
  expect(tables).toEqual([
    [
      "Phonebook1F4F56FE",
      "pk HASH, sk RANGE",
      "byFirstName: firstVolume HASH, firstKey RANGE, ALL",
      "byLastName: lastVolume HASH, lastKey RANGE, ALL",
      "byPhone: phoneKey HASH, lastKey RANGE, ALL",
    ],
    ["ApiStateF2EE4E19", "pk HASH, sk RANGE"],
  ]);
});

test("the demo and the starter set every feature flag that the CDK recommends, and alike", () => {
  const read = (path) => JSON.parse(readFileSync(path, "utf8"));
  const { context } = read("cdk.json");
  const recommended = Object.keys(read("node_modules/aws-cdk-lib/recommended-feature-flags.json"));
  expect(recommended.filter((flag) => !(flag in context))).toEqual([]);
  expect(read("cli/template/cdk.json").context).toEqual(context);
});

test("a finding that has no reason fails synthesis", () => {
  const stack = demo();
  const { handler } = stack.node.findChild("Api");
  handler.addToRolePolicy(new PolicyStatement({ actions: ["dynamodb:Scan"], resources: ["*"] }));
  expect(() => synth(stack)).toThrow(/AwsSolutions-IAM5/);
});

test("by default it limits rates, grants only what the phonebook uses, and says how to make a key", () => {
  const { grants, properties, template } = synth(demo({ disabledMethods: " arith.pi, phonebook.remove," }));
  expect(properties("Lambda::Function")[0].Environment.Variables).toMatchObject({
    RATE_LIMIT: "600",
    DISABLED_METHODS: "arith.pi,phonebook.remove",
  });
  expect(grants("Api").filter((grant) => grant.includes("Phonebook"))).toEqual(
    [
      ...["BatchGetItem", "DeleteItem", "GetItem", "PutItem", "Query", "UpdateItem"].map(
        (action) => `dynamodb:${action} <Phonebook.Arn>`,
      ),
      ...["byFirstName", "byLastName", "byPhone"].map((index) => `dynamodb:Query <Phonebook.Arn>/index/${index}`),
    ].sort(),
  );
  expect(show(template.Outputs.ApiCreateKey.Value)).toBe(
    "npx switchboard keys create --table <ApiState> --region <Region> --name my-key --scope read --scope write",
  );
});

test("the asset is only modules, names no path of this machine, and answers with Lambda's module flags", () => {
  const { assetDir, properties } = synth(bundledDemo());
  const dir = assetDir(properties("Lambda::Function")[0]);
  for (const name of readdirSync(dir)) {
    expect(name).toMatch(/\.mjs$/);
    expect(readFileSync(join(dir, name), "utf8").includes(join(process.cwd(), "node_modules")), name).toBe(false);
  }
  // Every chunk is loaded, so that one which is needed only on a rare path cannot hide a bad import.
  const script = `for (const name of ${JSON.stringify(readdirSync(dir))}) await import("./" + name);
    const { handler } = await import("./index.mjs");
    const call = { jsonrpc: "2.0", id: 1, method: "sum", params: [1, 2] };
    console.log(JSON.stringify(await handler(call, { getRemainingTimeInMillis: () => 10000 })));`;
  const flags = ["--no-experimental-require-module", "--no-experimental-detect-module", "--input-type=module"];
  const options = { cwd: dir, env: { AUTH: "keys" }, encoding: "utf8" };
  const { stdout, stderr } = spawnSync(process.execPath, [...flags, "-e", script], options);
  expect(stdout, stderr).toContain('{"jsonrpc":"2.0","id":1,"result":3}');
});

test.each([
  [{ auth: "open" }, /auth must be none, iam, jwt or keys, not "open"/],
  [{ auth: "" }, /auth must be/],
  [{ rateLimit: "0" }, /rateLimit must be/],
  [{ monitoring: "maybe" }, /monitoring must be on or off/],
  [{ auth: "jwt", jwtIssuer: "https://issuer.example.com" }, /jwtAudience must be given/],
  [{ auth: "jwt", jwtAudience: "app" }, /jwtIssuer must be given/],
])("the context %j is refused", (context, message) => {
  expect(() => demo(context)).toThrow(message);
});
