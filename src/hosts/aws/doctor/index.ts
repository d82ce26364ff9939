import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { CLIENT_SETTINGS } from '../../../adapters/aws-faults.ts';
import { s3Client } from '../../../adapters/s3/source.ts';
import { s3Store } from '../../../adapters/s3/store.ts';
import { openSnowflake } from '../../../adapters/snowflake/index.ts';
import { type SnowflakeSettings, settingsFromEnv, settingsFromSecret } from '../../../adapters/snowflake/settings.ts';
import type { Warehouse } from '../../../model/ports/warehouse.ts';
import { readConfig } from '../../../project/config/read.ts';
import { configDigest, type Deployment } from '../deployment.ts';
import { findDeployment } from '../find-deployment.ts';
import { AlertsSecret, LlmSecret, readSecret, SlackSecret, secretText, type Variables } from '../secrets.ts';
import { checkAlerts, checkSubscribers, STORE_SECRETS } from './alerts.ts';
import { checkButtons } from './buttons.ts';
import { type Check, Checklist, Finding, mendWith } from './check.ts';
import { checkLineage, checkTables } from './governance.ts';
import { checkLlm } from './llm.ts';
import { checkEvents, checkRoundTrip } from './pipeline.ts';
import { checkConsistency, checkLedger, checkSignIn, checkStage, checkTrust } from './snowflake.ts';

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
    if (configDigest(config) === deployment.configDigest) return 'The deployed settings match this project.';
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
    const whose =
      stored?.authenticator === 'key-pair' ? " It used the service user's key from the stack's secret." : '';
    return `${await checkSignIn(warehouse)}${whose}`;
  });
  await list.run('Ledger', ['Snowflake sign-in'], () => checkLedger(warehouse));
  await list.run('Read consistency', ['Snowflake sign-in'], () => checkConsistency(warehouse));
  await list.run('Storage role', ['Stack'], () => checkTrust(deployment));
  await list.run('Stage', ['Ledger', 'Storage role'], () =>
    checkStage(warehouse, s3Store(s3, deployment.workBucket), deployment),
  );
  await list.run('Tables', ['Snowflake sign-in'], () => checkTables(warehouse, config));
  await list.run('Lineage', ['Ledger'], () => checkLineage(warehouse, config));
  await list.run('LLM', ['Stack', ...(config.llm?.provider === 'openai' ? [] : ['Snowflake sign-in'])], async () => {
    // The functions use the stored key, whatever this shell has.
    const stored = deployment.llmSecret ? await readSecret(secrets, deployment.llmSecret, LlmSecret) : {};
    return checkLlm({ config, warehouse }, stored.apiKey);
  });
  await warehouse?.close();
  await list.run('Bucket events', ['Stack'], () => checkEvents(s3, deployment));
  // A dry run that is bound to fail would only set off the alarm.
  const broken = list.checks.filter(({ status }) => status === 'failed').map(({ name }) => name);
  await list.run('Round trip', broken, () => checkRoundTrip(s3, deployment));
  await list.run('Alerts', ['Stack'], async () =>
    checkAlerts(config, await readSecret(secrets, deployment.alertsSecret, AlertsSecret), deployment),
  );
  if (config.slack) {
    await list.run('Slack buttons', ['Stack'], async () =>
      checkButtons(
        deployment,
        deployment.slackSecret ? await readSecret(secrets, deployment.slackSecret, SlackSecret) : {},
      ),
    );
  }
  await list.run('Alarms', ['Stack'], () => checkSubscribers(deployment));
  return list.checks;
}
