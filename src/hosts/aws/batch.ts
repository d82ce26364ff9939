import type { SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { messageOf } from '../../model/errors.ts';
import { logger } from './telemetry.ts';

/** Handles each message's JSON. Only those that fail go back to the queue, and in the end to its dead letters. */
export async function eachMessage(
  event: SQSEvent,
  handle: (body: unknown) => Promise<void>,
): Promise<SQSBatchResponse> {
  const failures = event.Records.map(async ({ messageId, body }) => {
    try {
      await handle(JSON.parse(body));
      return [];
    } catch (error) {
      logger.error(messageOf(error), { messageId, body, error });
      return [{ itemIdentifier: messageId }];
    }
  });
  return { batchItemFailures: (await Promise.all(failures)).flat() };
}
