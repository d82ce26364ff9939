import { readFileSync } from 'node:fs';
import * as z from 'zod';
import { UsageError } from '../../model/errors.ts';

export const DEFAULT_STAGE = 'DRIFTLINE.FILES';

const Text = z.string({ error: 'is not set' }).trim().min(1, 'is empty');

/** A session's token must not cross a network in the clear. A tunnel on this machine may take plain HTTP. */
const ENCRYPTED_OR_LOCAL = /^https:\/\/\S+$|^http:\/\/(127\.0\.0\.1|localhost)(:\d+)?\/?$/;

/** How to reach Snowflake. A Secrets Manager secret holds the same keys as JSON. */
export const SnowflakeSettings = z
  .strictObject({
    account: Text.regex(/^[A-Za-z0-9][\w.-]*$/, 'must be an account identifier such as myorg-myaccount, not a URL'),
    user: Text.default('DRIFTLINE'),
    role: Text.default('DRIFTLINE'),
    warehouse: Text.default('DRIFTLINE'),
    database: Text,
    authenticator: z.enum(['key-pair', 'workload-identity']).default('key-pair'),
    /** PEM text. */
    privateKey: Text.optional(),
    privateKeyPassphrase: z.string().optional(),
    /** Under workload identity, an IAM role to sign in as in place of the caller's own. */
    assumeRoleArn: Text.optional(),
    /** In place of the account's own address, as for PrivateLink. */
    host: Text.optional(),
    accessUrl: Text.regex(ENCRYPTED_OR_LOCAL, 'must be an https:// address').optional(),
    /** How long one statement may run. */
    timeoutMinutes: z.coerce.number('must be a number').int().min(1).max(10_080).optional(),
    /** The external stage whose URL is the root of the work bucket. */
    stage: Text.default(DEFAULT_STAGE),
  })
  .refine((settings) => settings.authenticator !== 'key-pair' || settings.privateKey !== undefined, {
    path: ['privateKey'],
    error: 'is not set (give a PEM private key, or set the authenticator to workload-identity)',
  });

export type SnowflakeSettings = z.infer<typeof SnowflakeSettings>;

type Env = Record<string, string | undefined>;

function variableFor(key: string): string {
  return `SNOWFLAKE_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

/** The messages name keys and never values, which may be secret. */
function parse(input: unknown, origin: string, label: (key: string) => string): SnowflakeSettings {
  const parsed = SnowflakeSettings.safeParse(input);
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path: [key], message }) =>
    key === undefined ? message : `${label(String(key))} ${message.replace(/^Invalid option:/, 'is wrong:')}`,
  );
  throw new UsageError(`Snowflake's settings in ${origin} are not usable: ${faults.join('; ')}.`);
}

function readKeyFile(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    // The path is left out in case the key itself was put there.
    throw new UsageError('SNOWFLAKE_PRIVATE_KEY_PATH does not name a file that can be read.');
  }
}

function valuesIn(env: Env): Record<string, string> {
  const values: Record<string, string> = {};
  for (const key of Object.keys(SnowflakeSettings.shape)) {
    const value = env[variableFor(key)];
    if (value) values[key] = value;
  }
  if (!values.privateKey && env.SNOWFLAKE_PRIVATE_KEY_PATH) {
    values.privateKey = readKeyFile(env.SNOWFLAKE_PRIVATE_KEY_PATH);
  }
  return values;
}

/** Reads `SNOWFLAKE_ACCOUNT`, `SNOWFLAKE_PRIVATE_KEY` (or `…_PATH`) and so on, one variable for each key. */
export function settingsFromEnv(env: Env): SnowflakeSettings {
  return parse(valuesIn(env), 'the environment', variableFor);
}

/** Reads a secret's JSON. Keys that it lacks come from `SNOWFLAKE_*` in `env`. */
export function settingsFromSecret(json: string, env: Env = {}): SnowflakeSettings {
  let secret: Record<string, unknown>;
  try {
    secret = z.record(z.string(), z.unknown()).parse(JSON.parse(json));
  } catch {
    // JSON.parse quotes the text that it could not read.
    throw new UsageError('The Snowflake secret is not a JSON object. Write {"account": …, "privateKey": …}.');
  }
  return parse({ ...valuesIn(env), ...secret }, 'the secret', (key) => `"${key}"`);
}
