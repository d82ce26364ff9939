import { Duration } from 'aws-cdk-lib';
import { type EventPattern, Rule } from 'aws-cdk-lib/aws-events';
import { SqsQueue } from 'aws-cdk-lib/aws-events-targets';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { type IQueue, Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';

const KEPT = { encryption: QueueEncryption.SQS_MANAGED, enforceSSL: true, retentionPeriod: Duration.days(14) };

interface EventQueueProps {
  /** Without it, messages are sent straight to the queue. */
  pattern?: EventPattern;
  handler: LambdaFunction;
  batchSize: number;
}

/** EventBridge → SQS → a function. An event that cannot be queued or handled ends among the dead letters. */
export class EventQueue extends Construct {
  readonly queue: IQueue;
  readonly deadLetters: IQueue;
  readonly handler: LambdaFunction;

  constructor(scope: Construct, id: string, { pattern, handler, batchSize }: EventQueueProps) {
    super(scope, id);
    this.handler = handler;
    this.deadLetters = new Queue(this, 'DeadLetters', KEPT);
    this.queue = new Queue(this, 'Queue', {
      ...KEPT,
      // Lambda's advice: six timeouts leave room for it to retry a throttled batch.
      visibilityTimeout: Duration.seconds(6 * (handler.timeout?.toSeconds() ?? 30)),
      deadLetterQueue: { queue: this.deadLetters, maxReceiveCount: 8 },
    });
    if (pattern) {
      const targets = [new SqsQueue(this.queue, { deadLetterQueue: this.deadLetters })];
      new Rule(this, 'Rule', { eventPattern: pattern, targets });
    }
    handler.addEventSource(
      new SqsEventSource(this.queue, { batchSize, maxConcurrency: 2, reportBatchItemFailures: true }),
    );
  }
}
