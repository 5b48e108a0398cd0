import { spawnSync } from "node:child_process";
import { Duration, Stack } from "aws-cdk-lib";
import { Topic } from "aws-cdk-lib/aws-sns";
import { expect, test } from "vitest";
import { createApi, createApp, fixture, show, synth } from "./synth.js";

test("monitoring is off unless asked for", () => {
  const { properties } = synth(createApi({ auth: "none" }).stack);
  expect([...properties("CloudWatch::Alarm"), ...properties("CloudWatch::Dashboard")]).toEqual([]);
  expect(properties("Lambda::Function")[0].TracingConfig).toBeUndefined();
});

test("tracing turns X-Ray on and lets the function write to it", () => {
  const { properties, grants } = synth(createApi({ auth: "none", tracing: true }).stack);
  expect(properties("Lambda::Function")[0].TracingConfig).toEqual({ Mode: "Active" });
  expect(grants("Api")).toContain("xray:PutTraceSegments *");
});

test("alarms cover errors, throttles and latency, and announce to the topic", () => {
  const stack = new Stack(createApp(), "Test");
  createApi({ auth: "none", alarms: { topic: new Topic(stack, "Pager"), latency: Duration.millis(800) } }, stack);
  const { properties } = synth(stack);
  const alarms = properties("CloudWatch::Alarm");
  expect(alarms.map((alarm) => `${alarm.Namespace} ${show(alarm.MetricName)} ${alarm.Threshold}`)).toEqual([
    "Switchboard Errors 1",
    "AWS/Lambda Errors 1",
    "AWS/Lambda Throttles 1",
    "Switchboard <ApiFunction>/GatewayThrottles 1",
    "AWS/ApiGateway Latency 800",
  ]);
  for (const { AlarmActions, OKActions } of alarms) {
    expect([...AlarmActions, ...OKActions].map(show)).toEqual(["<Pager>", "<Pager>"]);
  }
  expect(properties("Logs::MetricFilter")[0].FilterPattern).toBe('{ $.status = "429" }');
  expect(JSON.parse(properties("ApiGatewayV2::Stage")[0].AccessLogSettings.Format).status).toBe("$context.status");
});

test("the alarm and the dashboard read metrics that the function writes", () => {
  const { stack } = createApi({ auth: "none", entry: fixture("unguarded"), alarms: true, dashboard: true });
  const { properties, assetDir } = synth(stack);
  const script = `const { handler } = await import("./index.mjs");
    await handler([{ jsonrpc: "2.0", id: 1, method: "fail" }], { getRemainingTimeInMillis: () => 10000 });`;
  const { stdout } = spawnSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: assetDir(properties("Lambda::Function")[0]),
    env: { AWS_LAMBDA_FUNCTION_NAME: "fn" },
    encoding: "utf8",
  });
  const records = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const written = records.flatMap((record) =>
    record._aws.CloudWatchMetrics.flatMap(({ Namespace, Dimensions, Metrics }) =>
      Dimensions.flatMap((names) =>
        Metrics.map(({ Name }) => ({
          schema: `{${Namespace},${names}} MetricName="${Name}"`,
          series: [Namespace, Name, ...names.toSorted().flatMap((name) => [name, record[name]])].join(),
        })),
      ),
    ),
  );
  const named = (value) => show(value).replaceAll("<ApiFunction>", "fn");

  const [{ Namespace, MetricName, Dimensions }] = properties("CloudWatch::Alarm");
  const alarmed = [Namespace, MetricName, ...Dimensions.flatMap(({ Name, Value }) => [Name, named(Value)])];
  const lines = JSON.parse(named(properties("CloudWatch::Dashboard")[0].DashboardBody)).widgets.flatMap(
    (widget) => widget.properties.metrics,
  );
  const graphed = lines.filter(([namespace]) => namespace === "Switchboard").map((line) => line.slice(0, -1).join());
  const searched = lines.flatMap(([{ expression }]) => expression?.match(/\{.*MetricName="\w+"/) ?? []);
  expect([graphed.length, searched.length]).toEqual([2, 3]);
  expect(written.map(({ series }) => series)).toEqual(expect.arrayContaining([alarmed.join(), ...graphed]));
  expect(written.map(({ schema }) => schema)).toEqual(expect.arrayContaining(searched));
});
