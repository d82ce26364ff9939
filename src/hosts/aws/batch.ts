import type { SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { messageOf } from '../../model/errors.ts';
import { logger } from './telemetry.ts';

/**
 * Handles each message's JSON, and then all the results together. Only the messages that fail go back to the queue, and
 * in the end to its dead letters.
 */
export async function eachMessage<Result>(
  event: SQSEvent,
  handle: (body: unknown) => Promise<Result>,
  finish?: (results: Result[]) => Promise<void>,
): Promise<SQSBatchResponse> {
  const results: Result[] = [];
  const failures = event.Records.map(async ({ messageId, body }) => {
    try {
      results.push(await handle(JSON.parse(body)));
      return [];
    } catch (error) {
      logger.error(messageOf(error), { messageId, body, error });
      return [{ itemIdentifier: messageId }];
    }
  });
  const batchItemFailures = (await Promise.all(failures)).flat();
  await finish?.(results);
  return { batchItemFailures };
}
