import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { GetCallerIdentityCommand, STSClient } from '@aws-sdk/client-sts';
import { CLIENT_SETTINGS, isDenied } from '../../adapters/aws-faults.ts';
import { llmOf } from '../../adapters/llm/index.ts';
import { notifierOf } from '../../adapters/notify/notifier.ts';
import { type AllHooks, hasHook, hooksIn } from '../../adapters/notify/routes.ts';
import { dynamoQueue } from '../../adapters/queue/dynamodb.ts';
import { s3Client } from '../../adapters/s3/source.ts';
import { s3Store } from '../../adapters/s3/store.ts';
import { openSnowflake } from '../../adapters/snowflake/index.ts';
import { type SnowflakeSettings, settingsFromEnv, settingsFromSecret } from '../../adapters/snowflake/settings.ts';
import { openLedger } from '../../ledger/open.ts';
import type { Session, SessionOptions } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import type { Queue } from '../../model/ports/queue.ts';
import type { Store } from '../../model/ports/store.ts';
import { s3Url } from '../../model/s3-url.ts';
import { readConfig } from '../../project/config/read.ts';
import { withButtons } from '../../project/jobs/buttons.ts';
import { snowflakeNameIn } from '../environment.ts';
import { systemUser } from '../system-user.ts';
import type { Deployment } from './deployment.ts';
import { busOf } from './events.ts';
import { findDeployment } from './find-deployment.ts';
import { withoutSignIn } from './no-sign-in.ts';
import { AlertsSecret, hasSigningSecret, readSecret, secretText, storedSalt } from './secrets.ts';
import { deployedWorkflow } from './workflow.ts';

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

  const settings = env.SNOWFLAKE_ACCOUNT ? settingsFromEnv(env) : await storedSettings(secrets, deployment);
  const hasNoSignIn = settings instanceof UsageError;
  if (!hasNoSignIn && !env.SNOWFLAKE_ACCOUNT) onServiceKey?.(settings.user, 'secret');
  else if (!hasNoSignIn && settings.user === snowflakeNameIn(env.DRIFTLINE_ENV, 'DRIFTLINE'))
    onServiceKey?.(settings.user, 'environment');
  const snowflake = hasNoSignIn
    ? withoutSignIn(settings)
    : openSnowflake(settings, { tag: JSON.stringify({ app: 'driftline', step: 'command' }) });
  const ledger = once(() => openLedger(snowflake));
  const ownHooks = hooksIn(env, config);

  const store = deferred<Store>(once(async () => s3Store(s3Client(), (await deployment()).workBucket)));
  const queue = deferred<Queue>(
    once(async () => dynamoQueue(new DynamoDBClient(CLIENT_SETTINGS), (await deployment()).queueTable)),
  );

  const urls = async (): Promise<AllHooks> =>
    hasHook(ownHooks) ? ownHooks : readSecret(secrets, (await deployment()).alertsSecret, AlertsSecret);
  const notifier = once(async () => {
    const stack = await deployment().catch(() => undefined);
    const bus = stack && busOf(queue, stack.eventBus, stack.loadMachine);
    // The sweep has only the stack's webhooks, so an alert to this shell's own cannot be left to it.
    const plain = notifierOf(config, { urls, bus, deployed: true, queue: hasHook(ownHooks) ? undefined : queue });
    return withButtons(
      plain,
      () => session,
      'snowflake',
      () => hasSigningSecret(secrets, stack?.slackSecret),
    );
  });

  const session: Session = {
    config,
    hasNoSignIn,
    // Only Driftline's own SQL needs the ledger. A person's must run under a role that may not create it.
    warehouse: { ...snowflake, query: (sql) => ledger().then(() => snowflake.query(sql)) },
    store,
    queue,
    user: once(callerName),
    notifier: deferred(notifier),
    now: () => new Date(),
    async hashSalt() {
      const { saltSecret } = await deployment();
      return saltSecret ? storedSalt(secrets, saltSecret) : (env.DRIFTLINE_HASH_SALT ?? '');
    },
    llm: () => llmOf(session, env.DRIFTLINE_LLM_API_KEY),
    landing: () => deployment().then(({ landingBucket, prefix }) => s3Url({ bucket: landingBucket, key: prefix })),
    workflow: deployedWorkflow({ store, queue }, deployment),
    close: () => snowflake.close(),
  };
  return session;
}

/** The service user's sign-in. A viewer or approver may not read it, and gets the error to raise if one is needed. */
async function storedSettings(
  secrets: SecretsManagerClient,
  deployment: () => Promise<Deployment>,
): Promise<SnowflakeSettings | UsageError> {
  const own =
    'set SNOWFLAKE_ACCOUNT, SNOWFLAKE_DATABASE, SNOWFLAKE_USER, SNOWFLAKE_ROLE and SNOWFLAKE_PRIVATE_KEY_PATH';
  const refusal = (why: string): UsageError => new UsageError(`${why} To sign in to Snowflake as yourself, ${own}.`);
  const unusable = (error: Error): never => {
    throw new UsageError(`Either ${own}, or let the command use the stack's secret, which failed:\n${error.message}`);
  };
  const { snowflakeSecret } = await deployment().catch(unusable);
  const settings = await secretText(secrets, snowflakeSecret)
    .then((text) => settingsFromSecret(text))
    .catch((error) => (isDenied(error) ? undefined : unusable(error)));
  if (!settings) return refusal("You may not read the service user's key.");
  return settings.authenticator === 'key-pair'
    ? settings
    : refusal("Only the stack's functions can use its workload identity.");
}

/** A port whose methods all return promises, made when one of them is first called. */
function deferred<Port extends object>(port: () => Promise<Port>): Port {
  const call =
    (name: string | symbol) =>
    async (...args: unknown[]): Promise<unknown> =>
      (Reflect.get(await port(), name) as (...args: unknown[]) => unknown)(...args);
  return new Proxy({} as Port, { get: (_, name) => (name === 'then' ? undefined : call(name)) });
}

/** A decision may need only Snowflake, so without AWS credentials it is made in the system user's name. */
function callerName(): Promise<string> {
  return new STSClient(CLIENT_SETTINGS)
    .send(new GetCallerIdentityCommand({}))
    .then(({ Arn }) => Arn ?? systemUser(), systemUser);
}
