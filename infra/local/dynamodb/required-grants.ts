import { isJsonObject } from "../../../shared/protocol/messages.js";

export interface Grant {
  readonly action: string;
  /** The end of the ARN, such as `table/People/index/byName`. */
  readonly resource: string;
}

const TRANSACTION_ACTIONS = new Map([
  ["ConditionCheck", "ConditionCheckItem"],
  ["Delete", "DeleteItem"],
  ["Get", "GetItem"],
  ["Put", "PutItem"],
  ["Update", "UpdateItem"],
]);

/** What IAM must allow for a DynamoDB request to go through. */
export function requiredGrants(operation: string, input: unknown): Grant[] {
  if (!isJsonObject(input)) return [];
  const { TableName, IndexName, RequestItems, TransactItems, Statement, Statements, TransactStatements } = input;
  if (isJsonObject(RequestItems)) return Object.keys(RequestItems).map((table) => grant(operation, table));
  if (Array.isArray(TransactItems)) {
    const members = TransactItems.filter(isJsonObject).flatMap((item) => Object.entries(item));
    return members.flatMap(([kind, member]) => requiredGrants(TRANSACTION_ACTIONS.get(kind) ?? kind, member));
  }
  const statements = Statements ?? TransactStatements;
  if (Array.isArray(statements)) return statements.flatMap((member) => requiredGrants(operation, member));
  if (typeof Statement === "string") return [partiqlGrant(Statement)];
  return [grant(operation, TableName ?? "*", IndexName)];
}

function grant(action: string, table: unknown, index?: unknown): Grant {
  const name = String(table).replace(/^arn:.*:table\//, "");
  return { action: `dynamodb:${action}`, resource: `table/${name}${index ? `/index/${index}` : ""}` };
}

function partiqlGrant(statement: string): Grant {
  const verb = ["Insert", "Update", "Delete"].find((word) => new RegExp(`^\\s*${word}`, "i").test(statement));
  const [, quoted, bare, index] =
    /\b(?:from|into|update)\s+(?:"([^"]+)"|(\w+))(?:\."?([\w.-]+))?/i.exec(statement) ?? [];
  return grant(`PartiQL${verb ?? "Select"}`, quoted ?? bare ?? "*", index);
}
