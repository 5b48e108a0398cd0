import { Duration, Stack, TimeZone, Validations } from "aws-cdk-lib";
import { Port, SecurityGroup, Vpc } from "aws-cdk-lib/aws-ec2";
import { LayerVersion } from "aws-cdk-lib/aws-lambda";
import { ScheduleExpression } from "aws-cdk-lib/aws-scheduler";
import { Topic } from "aws-cdk-lib/aws-sns";
import { AwsSolutionsChecks } from "cdk-nag";
import { JsonRpcFunction } from "switchboard-rpc/cdk";
import { expect, test } from "vitest";
import { createApi, createApp, fixture, show, synth, TEMPLATE_ONLY } from "./synth.js";

const nightly = { method: "tidy", schedule: "cron(0 3 * * ? *)" };
const unbundled = () => new Stack(createApp(TEMPLATE_ONLY), "Test");

test("jobs and schedules pass template validation and cdk-nag, with the grants and alarms that they need", () => {
  const stack = new Stack(createApp(), "Test");
  Validations.of(stack.node.root).addPlugins(new AwsSolutionsChecks(stack.node.root));
  const topic = Topic.fromTopicArn(stack, "Topic", "arn:aws:sns:us-east-1:123456789012:alarms");
  const schedules = [
    { ...nightly, timeZone: "Europe/Oslo", params: { table: stack.stackId }, scopes: ["admin"] },
    { method: "tidy", schedule: ScheduleExpression.cron({ minute: "5", timeZone: TimeZone.ASIA_TOKYO }) },
    { method: "tidy", name: "often", schedule: ScheduleExpression.rate(Duration.minutes(1)) },
  ];
  const api = new JsonRpcFunction(stack, "Api", { entry: fixture("plain"), schedules, alarms: { topic } });
  Validations.of(api).acknowledge({ id: "AwsSolutions-L1", reason: "The runtime that the bundle is tested on." });
  const { properties, grants } = synth(stack);

  const [handler, worker] = properties("Lambda::Function");
  expect(worker).toMatchObject({ Code: handler.Code, Role: handler.Role, Timeout: 900, MemorySize: 1024 });
  expect(show(worker.DeadLetterConfig.TargetArn)).toBe("<ApiJobsDeadLetters.Arn>");
  const { SWITCHBOARD_JOBS_SOURCE, ...variables } = worker.Environment.Variables;
  expect([show(SWITCHBOARD_JOBS_SOURCE), variables]).toEqual(["<ApiJobsQueue.Arn>", handler.Environment.Variables]);
  expect(properties("SQS::Queue")[1]).toMatchObject({
    VisibilityTimeout: 900,
    RedrivePolicy: { maxReceiveCount: 100 },
  });
  expect(properties("Lambda::EventSourceMapping")).toMatchObject([
    { BatchSize: 1, ScalingConfig: { MaximumConcurrency: 10 }, FunctionResponseTypes: ["ReportBatchItemFailures"] },
  ]);
  expect(grants("ApiRole").filter((grant) => !/^(logs|dynamodb):/.test(grant))).toEqual([
    "sqs:ChangeMessageVisibility <ApiJobsQueue.Arn>",
    "sqs:DeleteMessage <ApiJobsQueue.Arn>",
    "sqs:GetQueueAttributes <ApiJobsQueue.Arn>",
    "sqs:ReceiveMessage <ApiJobsQueue.Arn>",
    "sqs:SendMessage <ApiJobsDeadLetters.Arn>",
    "sqs:SendMessage <ApiJobsQueue.Arn>",
  ]);
  expect(grants("ApiJobsSchedulerRole")).toEqual([
    "lambda:InvokeFunction <ApiJobsFunction.Arn>",
    "sqs:SendMessage <ApiJobsDeadLetters.Arn>",
  ]);
  expect(properties("CloudWatch::Alarm").map((it) => [it.MetricName, it.Threshold, it.AlarmActions.length])).toEqual([
    ["FailedJobs", 1, 1],
    ["ApproximateAgeOfOldestMessage", 3600, 1],
    ["Errors", 1, 1],
    ["ApproximateNumberOfMessagesVisible", 1, 1],
  ]);
  const made = properties("Scheduler::Schedule").map(({ ScheduleExpression, ScheduleExpressionTimezone, Target }) => {
    const { name, params, scopes } = JSON.parse(show(Target.Input)).switchboardSchedule;
    return [name, ScheduleExpression, ScheduleExpressionTimezone, params, scopes];
  });
  expect(made).toEqual([
    ["tidy", "cron(0 3 * * ? *)", "Europe/Oslo", { table: "<StackId>" }, ["admin"]],
    ["tidy-2", "cron(5 * * * ? *)", "Asia/Tokyo", undefined, []],
    ["often", "rate(1 minute)", "Etc/UTC", undefined, []],
  ]);
});

test("what is set for the API's function, at once or later, holds for the worker", () => {
  const stack = unbundled();
  const vpc = new Vpc(stack, "Vpc");
  const functionOptions = { vpc, allowAllOutbound: false, functionName: "shop", reservedConcurrentExecutions: 5 };
  const jobs = { concurrency: 2, memorySize: 2048, timeout: Duration.minutes(2) };
  const { api } = createApi(
    { auth: "none", webSocket: true, environment: { EARLY: "1" }, functionOptions, jobs },
    stack,
  );
  api.handler.addEnvironment("LATE", "2");
  api.handler.addLayers(
    LayerVersion.fromLayerVersionArn(stack, "Layer", "arn:aws:lambda:us-east-1:123456789012:layer:a:1"),
  );
  api.handler.connections.allowTo(new SecurityGroup(stack, "Database", { vpc }), Port.POSTGRES);
  const [handler, worker] = synth(stack).properties("Lambda::Function");
  expect(handler.Environment.Variables).toMatchObject({ EARLY: "1", LATE: "2" });
  const { Environment, Layers, VpcConfig } = handler;
  expect(worker).toMatchObject({
    Environment,
    Layers,
    VpcConfig,
    FunctionName: "shop-jobs",
    MemorySize: 2048,
    Timeout: 120,
  });
  expect(worker.ReservedConcurrentExecutions).toBeUndefined();
});

test.each([
  [{ jobs: { concurrency: 1 } }, /from 2 to 1000/],
  [{ jobs: { timeout: Duration.minutes(16) } }, /at most 15 minutes/],
  [{ jobs: true, stateTable: false }, /Remove stateTable: false/],
  [{ jobs: false, schedules: [nightly] }, /Remove jobs: false/],
  [{ schedules: [{ ...nightly, schedule: "0 3 * * *" }] }, /six fields/],
  [{ schedules: [{ ...nightly, schedule: "cron(0 3 * * *)" }] }, /six fields/],
  [{ schedules: [{ method: "tidy" }] }, /six fields/],
  [{ schedules: [{ ...nightly, timeZone: "Oslo" }] }, /unknown time zone "Oslo"/],
  [{ schedules: [{ ...nightly, method: undefined }] }, /needs the name of a method/],
  [{ schedules: [{ ...nightly, scopes: "admin" }] }, /must be a list/],
])("settings that cannot work are refused (%#)", (props, message) => {
  expect(() => createApi({ auth: "none", ...props }, unbundled())).toThrow(message);
});
