import type { IncomingMessage } from "node:http";
import { tryJson } from "../../shared/protocol/messages.js";
import { accessDenied, keyHolder, signer } from "./access.js";
import type { Deployment } from "./deployment.js";
import type { Database } from "./dynamodb/database.js";
import { requiredGrants } from "./dynamodb/required-grants.js";
import { jsonReply, type Reply, readBody } from "./loopback.js";
import type { Reporter } from "./reporter.js";

const MAX_REQUEST_BYTES = 16 * 1024 * 1024;

function awsError(status: number, type: string, message: string): Reply {
  const headers = { "content-type": "application/x-amz-json-1.0", "x-amzn-errortype": type };
  return jsonReply(status, { __type: `com.amazon.coral.service#${type}`, message }, headers);
}

/** The endpoint to which functions send every AWS request: DynamoDB behind an IAM check, and a refusal for the rest. */
export function serviceEndpoint(deployment: Deployment, database: Database, reporter: Reporter) {
  const refuse = (type: string, message: string) => {
    reporter.problem(`${type}: ${message}`);
    return awsError(400, type, message);
  };
  return async (request: IncomingMessage): Promise<Reply | undefined> => {
    const body = await readBody(request, MAX_REQUEST_BYTES);
    if (!body) return awsError(413, "RequestEntityTooLarge", "The request is larger than 16 MB.");
    const signed = signer(request);
    if (!signed) return awsError(400, "MissingAuthenticationTokenException", "Request is missing Authentication Token");
    const operation = /^DynamoDB_\d+\.(\w+)$/.exec(String(request.headers["x-amz-target"]))?.[1];
    if (!operation) {
      return refuse("NotEmulatedException", `The harness does not emulate this request to ${signed.service}.`);
    }
    await deployment.tablesReady;
    const caller = keyHolder(deployment.stack, signed.accessKeyId);
    if (caller) {
      const [region, account] = caller.arn.split(":").slice(3);
      for (const { action, resource } of requiredGrants(operation, tryJson(body.toString()))) {
        const denied = accessDenied(caller, action, `arn:aws:dynamodb:${region}:${account}:${resource}`);
        if (denied) return refuse("AccessDeniedException", denied);
      }
    }
    // A connection that DynamoDB drops is dropped here too, so that the SDK sees the fault as it was.
    const reply = await database.send(operation, body).catch(() => undefined);
    if (reply?.status === 400 && reply.body.includes("#UnknownOperationException")) {
      const advice = "Run DynamoDB Local and pass --dynamodb-endpoint.";
      return refuse("UnknownOperationException", `This DynamoDB does not have ${operation}. ${advice}`);
    }
    return reply;
  };
}
