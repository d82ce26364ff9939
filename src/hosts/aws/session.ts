import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { CLIENT_SETTINGS } from '../../adapters/aws-faults.ts';
import { llmOf } from '../../adapters/llm/index.ts';
import { hasHook, hooksIn } from '../../adapters/notify/routes.ts';
import { s3Client } from '../../adapters/s3/source.ts';
import { s3Store } from '../../adapters/s3/store.ts';
import { openSnowflake } from '../../adapters/snowflake/index.ts';
import { type SnowflakeSettings, settingsFromEnv, settingsFromSecret } from '../../adapters/snowflake/settings.ts';
import { openLedger } from '../../ledger/tables.ts';
import { UsageError } from '../../model/errors.ts';
import type { Store } from '../../model/ports/store.ts';
import type { Session, SessionOptions } from '../../model/ports/workflow.ts';
import { s3Url } from '../../model/s3-url.ts';
import { readConfig } from '../../project/config/read.ts';
import type { Deployment } from './deployment.ts';
import { Executions } from './executions.ts';
import { findDeployment } from './find-deployment.ts';
import { AlertsSecret, notifierFrom, readSecret, secretText, storedSalt } from './secrets.ts';
import { runDeployed } from './workflow.ts';

function once<Value>(make: () => Promise<Value>): () => Promise<Value> {
  let made: Promise<Value> | undefined;
  return () => {
    // A failure is not kept, since a session such as the console's lives long.
    made ??= make().catch((error) => {
      made = undefined;
      throw error;
    });
    return made;
  };
}

/** Snowflake and the deployed stack. AWS is asked only once something needs it, so `sql` works without. */
export async function openDeployment({ project, env, onServiceKey }: SessionOptions): Promise<Session> {
  const config = readConfig(project, env.DRIFTLINE_ENV);
  const secrets = new SecretsManagerClient(CLIENT_SETTINGS);
  const deployment = once(() => findDeployment(env));
  const executions = once(async () => new Executions((await deployment()).loadMachine));
  const settings = env.SNOWFLAKE_ACCOUNT ? settingsFromEnv(env) : await storedSettings(secrets, deployment);
  if (!env.SNOWFLAKE_ACCOUNT) onServiceKey?.(settings.user);
  const snowflake = openSnowflake(settings, { tag: JSON.stringify({ app: 'driftline', step: 'command' }) });
  const ledger = once(() => openLedger(snowflake));
  const ownHooks = hooksIn(env, config);

  const session: Session = {
    config,
    // Only Driftline's own SQL needs the ledger. A person's must run under a role that may not create it.
    warehouse: { ...snowflake, query: (sql) => ledger().then(() => snowflake.query(sql)) },
    store: deferred(once(async () => s3Store(s3Client(), (await deployment()).workBucket))),
    notifier: notifierFrom(config, async () =>
      hasHook(ownHooks) ? ownHooks : readSecret(secrets, (await deployment()).alertsSecret, AlertsSecret),
    ),
    now: () => new Date(),
    async hashSalt() {
      const { saltSecret } = await deployment();
      return saltSecret ? storedSalt(secrets, saltSecret) : (env.DRIFTLINE_HASH_SALT ?? '');
    },
    llm: () => llmOf(session, env.DRIFTLINE_LLM_API_KEY),
    landing: () => deployment().then(({ landingBucket, prefix }) => s3Url({ bucket: landingBucket, key: prefix })),
    workflow: {
      run: async (arrival, onStep) => runDeployed(session, await deployment(), await executions(), arrival, onStep),
      steps: async (load) => (await executions()).steps(load.execution),
    },
    close: () => snowflake.close(),
  };
  return session;
}

async function storedSettings(
  secrets: SecretsManagerClient,
  deployment: () => Promise<Deployment>,
): Promise<SnowflakeSettings> {
  const own = 'Set SNOWFLAKE_ACCOUNT, SNOWFLAKE_DATABASE, SNOWFLAKE_USER and SNOWFLAKE_PRIVATE_KEY_PATH';
  const settings = await deployment()
    .then(async ({ snowflakeSecret }) => settingsFromSecret(await secretText(secrets, snowflakeSecret)))
    .catch((error: Error) => {
      throw new UsageError(`${own}, or let the command use the stack's secret, which failed:\n${error.message}`);
    });
  if (settings.authenticator === 'key-pair') return settings;
  throw new UsageError(`Only the stack's functions can use its workload identity. ${own}.`);
}

function deferred(store: () => Promise<Store>): Store {
  return {
    pin: async (source, key) => (await store()).pin(source, key),
    read: async (key, range) => (await store()).read(key, range),
    stream: async (key) => (await store()).stream(key),
    write: async (key, body) => (await store()).write(key, body),
    remove: async (keys) => (await store()).remove(keys),
  };
}
