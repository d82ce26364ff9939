// The function behind the Slack app's Request URL. It has a bundle of its own, with no warehouse and no files in it.

import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import type { LambdaFunctionURLEvent, LambdaFunctionURLResult } from 'aws-lambda';
import { answerSlack, type Endpoint } from '../src/adapters/notify/slack-request.ts';
import { dynamoQueue } from '../src/adapters/queue/dynamodb.ts';
import type { Variable } from '../src/hosts/aws/deployment.ts';
import { readSecret, SlackSecret } from '../src/hosts/aws/secrets.ts';
import { logger } from '../src/hosts/aws/telemetry.ts';
import { messageOf } from '../src/model/errors.ts';

/** Slack waits three seconds, so a slow call is given up and made again. */
const QUICKLY = { maxAttempts: 2, requestHandler: { connectionTimeout: 1000, socketTimeout: 2000 } };
/** A flood of requests must not become one of calls to Secrets Manager. */
const SECRET_LIFE = 60_000;

const variable = (name: Variable): string => process.env[name] ?? '';
const secrets = new SecretsManagerClient(QUICKLY);
const sqs = new SQSClient({ ...QUICKLY, useQueueUrlAsEndpoint: false });
let known: { secret: Awaited<ReturnType<Endpoint['secret']>>; until: number } | undefined;

const endpoint: Endpoint = {
  ...JSON.parse(variable('DRIFTLINE_SLACK_SETTINGS')),
  target: 'snowflake',
  queue: dynamoQueue(new DynamoDBClient(QUICKLY), variable('DRIFTLINE_QUEUE_TABLE')),
  async secret() {
    if (!known || known.until < Date.now()) {
      const secret = await readSecret(secrets, variable('DRIFTLINE_SLACK_SECRET'), SlackSecret);
      known = { secret, until: Date.now() + (secret.signingSecret ? SECRET_LIFE : 1000) };
    }
    return known.secret;
  },
  async hand(press) {
    const MessageBody = JSON.stringify({ press });
    await sqs.send(new SendMessageCommand({ QueueUrl: variable('DRIFTLINE_DECISIONS_URL'), MessageBody }));
  },
  onError: (error) => logger.error(messageOf(error)),
};

export async function press(event: LambdaFunctionURLEvent): Promise<LambdaFunctionURLResult> {
  const body = Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8');
  const { method } = event.requestContext.http;
  const { status, text } = await answerSlack(endpoint, { method, headers: event.headers, body });
  if (status !== 200) logger.warn(text, { status });
  return { statusCode: status, headers: { 'content-type': 'text/plain; charset=utf-8' }, body: text };
}
