import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { CLIENT_SETTINGS } from '../../../adapters/aws-faults.ts';
import { post } from '../../../adapters/notify/post.ts';
import { s3Client } from '../../../adapters/s3/source.ts';
import { s3Store } from '../../../adapters/s3/store.ts';
import { openSnowflake } from '../../../adapters/snowflake/index.ts';
import { type SnowflakeSettings, settingsFromEnv, settingsFromSecret } from '../../../adapters/snowflake/settings.ts';
import type { Warehouse } from '../../../model/ports/warehouse.ts';
import { readConfig } from '../../../project/config/read.ts';
import { configDigest, type Deployment } from '../deployment.ts';
import { findDeployment } from '../find-deployment.ts';
import { AlertsSecret, readSecret, secretText, type Variables } from '../secrets.ts';
import { type Check, Checklist, Finding, mendWith } from './check.ts';
import { checkLlm } from './llm.ts';
import { checkEvents, checkRoundTrip } from './pipeline.ts';
import { checkConsistency, checkLedger, checkSignIn, checkStage, checkTrust } from './snowflake.ts';

const STORE_SECRETS = 'and run: driftline setup --secrets';

/** Tries each link between a sender and Slack. A check is skipped if one that it rests on has not passed. */
export async function examine(project: string, env: Variables, onCheck: (check: Check) => void): Promise<Check[]> {
  const config = readConfig(project, env.DRIFTLINE_ENV);
  const list = new Checklist(onCheck);
  const [s3, secrets] = [s3Client(), new SecretsManagerClient(CLIENT_SETTINGS)];
  // Each is set by one check, and used only by those that need it.
  let deployment!: Deployment;
  let stored: SnowflakeSettings | undefined;
  let warehouse!: Warehouse;

  await list.run('Stack', [], async () => {
    deployment = await findDeployment(env);
    return `It loads from s3://${deployment.landingBucket}/${deployment.prefix} in ${deployment.region}.`;
  });
  await list.run('Settings', ['Stack'], async () => {
    if (configDigest(config) === deployment.configDigest) return 'They are deployed as they stand here.';
    throw new Finding("This project's settings differ from the deployed ones.", 'Run: cdk deploy', 'warning');
  });
  await list.run('Snowflake secret', ['Stack'], async () => {
    stored = await secretText(secrets, deployment.snowflakeSecret)
      .then(settingsFromSecret)
      .catch(mendWith(`Set the SNOWFLAKE_* variables ${STORE_SECRETS}`));
    return `${stored.user} on ${stored.account}, by ${stored.authenticator}.`;
  });
  await list.run('Snowflake sign-in', env.SNOWFLAKE_ACCOUNT ? [] : ['Snowflake secret'], async () => {
    // The functions' own key is the one worth trying. Their workload identity is theirs alone.
    if (
      stored?.authenticator === 'workload-identity' &&
      !env.SNOWFLAKE_PRIVATE_KEY_PATH &&
      !env.SNOWFLAKE_PRIVATE_KEY
    ) {
      throw new Finding('Only the functions can sign in.', 'The round trip below tries them.', 'skipped');
    }
    warehouse = openSnowflake(stored?.authenticator === 'key-pair' ? stored : settingsFromEnv(env), {
      tag: JSON.stringify({ app: 'driftline', command: 'doctor' }),
    });
    return checkSignIn(warehouse);
  });
  await list.run('Ledger', ['Snowflake sign-in'], () => checkLedger(warehouse));
  await list.run('Read consistency', ['Snowflake sign-in'], () => checkConsistency(warehouse));
  await list.run('Storage role', ['Stack'], () => checkTrust(deployment));
  await list.run('Stage', ['Ledger', 'Storage role'], () =>
    checkStage(warehouse, s3Store(s3, deployment.workBucket), deployment),
  );
  await list.run('LLM', ['Snowflake sign-in'], () => checkLlm({ config, warehouse }, env.DRIFTLINE_LLM_API_KEY));
  await warehouse?.close();
  await list.run('Bucket events', ['Stack'], () => checkEvents(s3, deployment));
  // A dry run that is bound to fail would only set off the alarm.
  const broken = list.checks.filter(({ status }) => status === 'failed').map(({ name }) => name);
  await list.run('Round trip', broken, () => checkRoundTrip(s3, deployment));
  await list.run('Alerts', ['Stack'], async () =>
    checkAlerts(await readSecret(secrets, deployment.alertsSecret, AlertsSecret)),
  );
  return list.checks;
}

async function checkAlerts({ slackUrl, webhookUrl }: { slackUrl?: string; webhookUrl?: string }): Promise<string> {
  const text = 'driftline doctor: alerts reach you here.';
  const hooks = [
    { name: 'Slack', url: slackUrl, message: { text }, variable: 'DRIFTLINE_SLACK_WEBHOOK_URL' },
    { name: 'The webhook', url: webhookUrl, message: { event: 'test', text }, variable: 'DRIFTLINE_WEBHOOK_URL' },
  ].filter(({ url }) => url);
  if (hooks.length === 0) {
    throw new Finding(
      'Nobody will hear of a held file.',
      `Set DRIFTLINE_SLACK_WEBHOOK_URL ${STORE_SECRETS}`,
      'warning',
    );
  }
  for (const { name, url = '', message, variable } of hooks) {
    const refusal = await post(url.trim(), message, { timeout: 10_000, waits: [1000], total: 15_000 });
    if (refusal)
      throw new Finding(`${name} refused a message: ${refusal}.`, `Set a working ${variable} ${STORE_SECRETS}`);
  }
  return hooks.map(({ name }) => `${name} took a message.`).join(' ');
}
