import type { SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { messageOf } from '../../model/errors.ts';
import { count, logger } from './telemetry.ts';

/**
 * Handles each message's JSON, and then all the results together. Only the messages that fail go back to the queue, and
 * in the end to its dead letters.
 */
export async function eachMessage<Result>(
  event: SQSEvent,
  handle: (body: unknown, sender: string) => Promise<Result>,
  finish?: (results: Result[]) => Promise<void>,
): Promise<SQSBatchResponse> {
  const results: Result[] = [];
  const failures = event.Records.map(async ({ messageId, body, attributes }) => {
    try {
      results.push(await handle(JSON.parse(body), attributes?.SenderId));
      return [];
    } catch (error) {
      logger.error(messageOf(error), { messageId, body, error });
      // SQS leaves such a message out of the queue's age, so no other alarm would see it.
      if (Number(attributes?.ApproximateReceiveCount) >= 3) count('EventsStuck');
      return [{ itemIdentifier: messageId }];
    }
  });
  const batchItemFailures = (await Promise.all(failures)).flat();
  await finish?.(results);
  return { batchItemFailures };
}
