import { GetSecretValueCommand, type SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import * as z from 'zod';
import { rethrow } from '../../adapters/aws-faults.ts';
import type { PgpKeys } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';

export type Variables = Record<string, string | undefined>;

const Hooks = z.strictObject({ slackUrl: z.string().optional(), webhookUrl: z.string().optional() });
export const AlertsSecret = Hooks.extend({ named: z.record(z.string(), Hooks).optional() });
export const LlmSecret = z.strictObject({ apiKey: z.string().optional() });
const PgpSecret = z.strictObject({ privateKeys: z.string().default(''), passphrase: z.string().default('') });
export const SlackSecret = z.strictObject({ signingSecret: z.string().optional(), standIn: z.string().optional() });
const SaltSecret = z.strictObject({ salt: z.string().optional() });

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

export function storedPgpKeys(client: SecretsManagerClient, arn: string): Promise<PgpKeys> {
  return readSecret(client, arn, PgpSecret);
}

export async function storedSalt(client: SecretsManagerClient, arn: string): Promise<string> {
  return (await readSecret(client, arn, SaltSecret)).salt ?? '';
}

/** Whether a press could be verified. */
export async function hasSigningSecret(client: SecretsManagerClient, arn?: string): Promise<boolean> {
  return arn !== undefined && (await readSecret(client, arn, SlackSecret)).signingSecret !== undefined;
}
