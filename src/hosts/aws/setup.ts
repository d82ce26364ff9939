import { createPrivateKey, createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { PutSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { CLIENT_SETTINGS } from '../../adapters/aws-faults.ts';
import { type AllHooks, hooksIn } from '../../adapters/notify/routes.ts';
import { slackManifest } from '../../adapters/notify/slack-manifest.ts';
import { secretIn } from '../../adapters/notify/slack-request.ts';
import { isUnknownKey } from '../../adapters/snowflake/faults.ts';
import { openSnowflake } from '../../adapters/snowflake/index.ts';
import { type SnowflakeSettings, settingsFromEnv, settingsFromSecret } from '../../adapters/snowflake/settings.ts';
import { rotationSql, type SetupInput, setupSql } from '../../adapters/snowflake/setup.ts';
import { readableTables } from '../../ledger/readable.ts';
import { messageOf, UsageError } from '../../model/errors.ts';
import { readConfig } from '../../project/config/read.ts';
import { pgpKeysIn, snowflakeNameIn } from '../environment.ts';
import type { Deployment } from './deployment.ts';
import { findDeployment } from './find-deployment.ts';
import { AlertsSecret, readSecret, secretText, type Variables } from './secrets.ts';

type Known = Pick<Deployment, 'workBucket' | 'storageRole' | 'externalId' | 'identityRole' | 'slackUrl'>;

const BLANKS: Known = {
  workBucket: '<WORK_BUCKET>',
  storageRole: '<STORAGE_ROLE_ARN>',
  externalId: '<EXTERNAL_ID>',
  identityRole: '<IDENTITY_ROLE_ARN>',
};

/** Snowflake's side of the set-up. What is not known yet stands as a `<BLANK>`, with a warning, so it can be read first. */
export async function setupScript(
  project: string,
  env: Variables,
  publicKeyFile?: string,
): Promise<{ sql: string; warnings: string[]; slackManifest?: object }> {
  const { llm } = readConfig(project, env.DRIFTLINE_ENV);
  const warnings: string[] = [];
  const blank = <Value>(value: Value, warning: string): Value => {
    warnings.push(warning);
    return value;
  };
  const signIn = (role: string): SetupInput['signIn'] => {
    if (env.SNOWFLAKE_AUTHENTICATOR === 'workload-identity') return { workloadRoleArn: role };
    const missing = 'The public key is left blank. Set SNOWFLAKE_PRIVATE_KEY_PATH, or give --public-key.';
    return { publicKey: publicKeyOf(env, publicKeyFile) ?? blank('<PUBLIC_KEY>', missing) };
  };
  const stack = await findDeployment(env).catch((error) =>
    blank(BLANKS, `AWS's names are left blank. ${messageOf(error)}`),
  );
  const database = snowflakeNameIn(env.DRIFTLINE_ENV, 'ANALYTICS');
  const sql = setupSql({
    workBucket: stack.workBucket,
    storageRoleArn: stack.storageRole,
    externalId: stack.externalId,
    signIn: signIn(stack.identityRole),
    database:
      env.SNOWFLAKE_DATABASE ||
      blank(database, `SNOWFLAKE_DATABASE is not set, so the script uses ${database} as a placeholder.`),
    user: env.SNOWFLAKE_USER || undefined,
    role: env.SNOWFLAKE_ROLE || undefined,
    warehouse: env.SNOWFLAKE_WAREHOUSE || undefined,
    stage: env.SNOWFLAKE_STAGE || undefined,
    // An integration belongs to the whole account, so each further deployment needs its own.
    integration: env.SNOWFLAKE_INTEGRATION || undefined,
    cortex: llm?.provider !== 'openai',
    reader: { role: readerRole(env), tables: readableTables() },
  });
  return {
    sql,
    warnings,
    slackManifest: stack.slackUrl ? slackManifest(stack.slackUrl, env.DRIFTLINE_ENV) : undefined,
  };
}

/** Named so that under an environment, `SNOWFLAKE_ROLE=DRIFTLINE_READER` means that environment's. */
function readerRole({ SNOWFLAKE_ROLE: role, DRIFTLINE_ENV: environment }: Variables): string {
  const isStandard = !role || role === snowflakeNameIn(environment, 'DRIFTLINE');
  return isStandard ? snowflakeNameIn(environment, 'DRIFTLINE_READER') : role.replace(/"?$/, '_READER$&');
}

/** The manifest of the Slack app whose buttons reach this deployment. */
export async function manifestOf(project: string, env: Variables): Promise<object> {
  const { slack, environment } = readConfig(project, env.DRIFTLINE_ENV);
  if (!slack) throw new UsageError('Buttons need slack.approvers in driftline.yml. Add that, and run cdk deploy.');
  const { slackUrl } = await findDeployment(env);
  if (!slackUrl) throw new UsageError('The stack has no endpoint for Slack yet. Run: cdk deploy');
  return slackManifest(slackUrl, environment);
}

/** The SQL that registers a new key beside the one in use. */
export function rotationScript(project: string, env: Variables, publicKeyFile?: string): { sql: string; warnings: [] } {
  readConfig(project, env.DRIFTLINE_ENV);
  const publicKey = publicKeyOf(env, publicKeyFile);
  if (!publicKey) throw new UsageError('Set SNOWFLAKE_PRIVATE_KEY_PATH to the new key, or give --public-key.');
  return { sql: rotationSql(publicKey, env.SNOWFLAKE_USER || undefined), warnings: [] };
}

/** Storing a key that Snowflake does not know yet would stop every load. Any other fault may be this machine's alone. */
async function requireRegistered(settings: SnowflakeSettings, storedText: string): Promise<void> {
  const stored = await Promise.resolve(storedText)
    .then(settingsFromSecret)
    .catch(() => undefined);
  if (!stored || !settings.privateKey || stored.privateKey === settings.privateKey) return;
  const warehouse = openSnowflake(settings);
  const fault = await warehouse.query('SELECT 1').then(
    () => undefined,
    (error: unknown) => error,
  );
  await warehouse.close();
  if (!isUnknownKey(fault)) return;
  throw new UsageError(
    `Snowflake does not take this key for ${settings.user}, so the stored one stays. First run the SQL from: driftline setup --rotate-key`,
  );
}

function publicKeyOf(env: Variables, file?: string): string | undefined {
  const path = file ?? env.SNOWFLAKE_PRIVATE_KEY_PATH;
  try {
    const key = (file ? undefined : env.SNOWFLAKE_PRIVATE_KEY?.replaceAll('\\n', '\n')) || (path && readFileSync(path));
    if (!key) return undefined;
    const pair = file ? key : createPrivateKey({ key, passphrase: env.SNOWFLAKE_PRIVATE_KEY_PASSPHRASE ?? '' });
    return createPublicKey(pair).export({ type: 'spki', format: 'pem' }).toString();
  } catch {
    throw new UsageError(
      file
        ? '--public-key must name a file that holds a PEM key.'
        : 'The private key cannot be read. Check SNOWFLAKE_PRIVATE_KEY_PATH and SNOWFLAKE_PRIVATE_KEY_PASSPHRASE.',
    );
  }
}

/** Copies what the environment sets into the stack's secrets, leaves the rest as it is, and says what it stored. */
export async function storeSecrets(project: string, env: Variables): Promise<string[]> {
  const hooks = hooksIn(env, readConfig(project, env.DRIFTLINE_ENV));
  const snowflake = env.SNOWFLAKE_ACCOUNT ? settingsFromEnv(env) : undefined;
  const apiKey = env.DRIFTLINE_LLM_API_KEY;
  const { snowflakeSecret, alertsSecret, llmSecret, saltSecret, pgpSecret, slackSecret } = await findDeployment(env);
  const slack = secretIn(env);
  const client = new SecretsManagerClient(CLIENT_SETTINGS);
  const stored: string[] = [];
  const put = async (SecretId: string, value: object, what: string): Promise<void> => {
    await client.send(new PutSecretValueCommand({ SecretId, SecretString: JSON.stringify(value) }));
    stored.push(what);
  };
  if (snowflake) {
    await requireRegistered(snowflake, await secretText(client, snowflakeSecret).catch(() => ''));
    await put(snowflakeSecret, snowflake, `the Snowflake sign-in of ${snowflake.user}`);
  }
  if (Object.keys(hooks).length > 0) {
    const before: AllHooks = await readSecret(client, alertsSecret, AlertsSecret).catch((error) =>
      error instanceof UsageError ? {} : Promise.reject(error),
    );
    const named = { ...before.named };
    for (const [name, urls] of Object.entries(hooks.named ?? {})) named[name] = { ...named[name], ...urls };
    await put(alertsSecret, { ...before, ...hooks, ...(hooks.named && { named }) }, 'the webhooks');
  }
  if (slack.signingSecret && slackSecret) await put(slackSecret, slack, "Slack's signing secret");
  if (apiKey && llmSecret) await put(llmSecret, { apiKey }, "the LLM's key");
  if (env.DRIFTLINE_HASH_SALT && saltSecret)
    await put(saltSecret, { salt: env.DRIFTLINE_HASH_SALT }, 'the salt for hashed columns');
  if (env.DRIFTLINE_PGP_PRIVATE_KEY && pgpSecret) await put(pgpSecret, pgpKeysIn(env), 'the PGP keys');
  if (stored.length > 0) return stored;
  if (slack.signingSecret)
    throw new UsageError('The stack has no place for a signing secret. Set slack.approvers, and run cdk deploy first.');
  throw new UsageError(
    'There is nothing to store. Set SNOWFLAKE_ACCOUNT and the rest, or DRIFTLINE_SLACK_WEBHOOK_URL.',
  );
}
