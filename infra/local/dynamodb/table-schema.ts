interface Key {
  readonly AttributeName: string;
  readonly KeyType: string;
}

interface Index {
  readonly IndexName: string;
  readonly KeySchema: readonly Key[];
  readonly Projection: { readonly ProjectionType?: string; readonly NonKeyAttributes?: readonly string[] };
}

/** The part of a table's definition that CloudFormation, CreateTable and DescribeTable spell alike. */
export interface TableSchema {
  readonly AttributeDefinitions: readonly { readonly AttributeName: string; readonly AttributeType: string }[];
  readonly KeySchema: readonly Key[];
  readonly GlobalSecondaryIndexes?: readonly Index[];
  readonly LocalSecondaryIndexes?: readonly Index[];
}

/** The schema alone, in a fixed order, so that two of them compare as JSON. */
export function canonicalSchema(table: TableSchema): TableSchema {
  const keys = (schema: readonly Key[]) => schema.map(({ AttributeName, KeyType }) => ({ AttributeName, KeyType }));
  const indexes = (list: readonly Index[] = []) =>
    list.length === 0
      ? undefined
      : list
          .map(({ IndexName, KeySchema, Projection: { ProjectionType, NonKeyAttributes } }) => ({
            IndexName,
            KeySchema: keys(KeySchema),
            Projection: { ProjectionType, NonKeyAttributes: NonKeyAttributes?.toSorted() },
          }))
          .sort((a, b) => a.IndexName.localeCompare(b.IndexName));
  return {
    AttributeDefinitions: table.AttributeDefinitions.map(({ AttributeName, AttributeType }) => ({
      AttributeName,
      AttributeType,
    })).sort((a, b) => a.AttributeName.localeCompare(b.AttributeName)),
    KeySchema: keys(table.KeySchema),
    GlobalSecondaryIndexes: indexes(table.GlobalSecondaryIndexes),
    LocalSecondaryIndexes: indexes(table.LocalSecondaryIndexes),
  };
}
