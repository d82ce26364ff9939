import { GetSecretValueCommand, type SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import * as z from 'zod';
import { UsageError } from '../errors.ts';
import { rethrow } from './faults.ts';

/** A secret holds the variables that a laptop would have in its environment. */
export type Variables = Record<string, string | undefined>;

const Stored = z.record(z.string(), z.coerce.string());

export async function readSecret(client: SecretsManagerClient, arn: string): Promise<Variables> {
  const { SecretString = '' } = await client.send(new GetSecretValueCommand({ SecretId: arn })).catch(rethrow);
  try {
    return Stored.parse(JSON.parse(SecretString));
  } catch {
    // The parser's own message would quote the secret.
    throw new UsageError(`The secret ${arn} is not a JSON object. Store it again with: driftline setup --secrets`);
  }
}
