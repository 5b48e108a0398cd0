import { AccessLogFormat } from "aws-cdk-lib/aws-apigateway";
import { type IAccessLogSettings, LogGroupLogDestination } from "aws-cdk-lib/aws-apigatewayv2";
import { LogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { JsonRpcApiProps } from "./props.js";

export function createLogGroup(scope: Construct, id: string, props: JsonRpcApiProps, logGroupName?: string): LogGroup {
  return new LogGroup(scope, id, { logGroupName, retention: props.logRetention ?? RetentionDays.ONE_MONTH });
}

/**
 * AWS lists each HTTP API's log group in one policy for the account, and once that is full, no stage can be created.
 * Names under /aws/vendedlogs share one entry. The API's id keeps a new stack clear of a destroyed one's logs.
 */
export const accessLogGroupName = (apiId: string) => `/aws/vendedlogs/switchboard/${apiId}`;

// The gateway does not escape values, so no header, path or query is logged: they could forge fields or hold a key.
const COMMON_FIELDS = {
  requestId: "$context.requestId",
  time: "$context.requestTime",
  sourceIp: "$context.identity.sourceIp",
  route: "$context.routeKey",
  status: "$context.status",
  error: "$context.error.responseType",
};

/** One JSON line a request, with the common fields and these. */
export function accessLogSettings(logGroup: LogGroup, fields: Record<string, string>): IAccessLogSettings {
  return {
    destination: new LogGroupLogDestination(logGroup),
    format: AccessLogFormat.custom(JSON.stringify({ ...COMMON_FIELDS, ...fields })),
  };
}
