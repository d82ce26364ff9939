import { RemovalPolicy } from 'aws-cdk-lib';
import { AttributeType, BillingMode, type ITable, Table } from 'aws-cdk-lib/aws-dynamodb';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';

export const QUEUE_ACTIONS = ['BatchWriteItem', 'DeleteItem', 'DescribeTable', 'GetItem', 'PutItem', 'Query'].map(
  (action) => `dynamodb:${action}`,
);

/** Allows these actions on only the lists and locks whose names are, or are not, like the patterns. */
export function onLists(
  table: ITable,
  actions: string[],
  test: 'StringLike' | 'StringNotLike',
  patterns: string[],
): PolicyStatement {
  return new PolicyStatement({
    actions: actions.map((action) => `dynamodb:${action}`),
    resources: [table.tableArn],
    conditions: { [`ForAllValues:${test}`]: { 'dynamodb:LeadingKeys': patterns } },
  });
}

/** Each table's waiting files, and the locks. It holds files' names and unsent alerts, and never a file's rows. */
export function queueTable(scope: Construct): ITable {
  return new Table(scope, 'QueueTable', {
    partitionKey: { name: 'pk', type: AttributeType.STRING },
    sortKey: { name: 'sk', type: AttributeType.STRING },
    billingMode: BillingMode.PAY_PER_REQUEST,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    removalPolicy: RemovalPolicy.DESTROY,
  });
}
