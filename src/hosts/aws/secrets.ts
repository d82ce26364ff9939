import { GetSecretValueCommand, type SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import * as z from 'zod';
import { rethrow } from '../../adapters/aws-faults.ts';
import { webhooks } from '../../adapters/notify/webhooks.ts';
import { messageOf, UsageError } from '../../model/errors.ts';
import type { Notifier } from '../../model/ports/notifier.ts';

export type Variables = Record<string, string | undefined>;

export const AlertsSecret = z.strictObject({ slackUrl: z.string().optional(), webhookUrl: z.string().optional() });
export const LlmSecret = z.strictObject({ apiKey: z.string().optional() });

export function alertsIn(env: Variables): z.infer<typeof AlertsSecret> {
  return { slackUrl: env.DRIFTLINE_SLACK_WEBHOOK_URL || undefined, webhookUrl: env.DRIFTLINE_WEBHOOK_URL || undefined };
}

export async function secretText(client: SecretsManagerClient, arn: string): Promise<string> {
  return (await client.send(new GetSecretValueCommand({ SecretId: arn })).catch(rethrow)).SecretString ?? '';
}

export async function readSecret<Shape extends z.ZodObject>(
  client: SecretsManagerClient,
  arn: string,
  shape: Shape,
): Promise<z.infer<Shape>> {
  const text = await secretText(client, arn);
  try {
    return shape.parse(JSON.parse(text));
  } catch {
    // The parser's own message would quote the secret.
    const keys = Object.keys(shape.shape).join(', ');
    throw new UsageError(
      `The secret ${arn} must be JSON with only these keys: ${keys}. Run: driftline setup --secrets`,
    );
  }
}

/** Looks the webhooks up for each alert. Alerts are few, and a replaced address then works at once. */
export function notifierFrom(urls: () => Promise<z.infer<typeof AlertsSecret>>): Notifier {
  return {
    send: (alert) =>
      urls().then(
        (found) => webhooks(found).send(alert),
        (error) => [`No alert was sent: ${messageOf(error)}`],
      ),
  };
}
