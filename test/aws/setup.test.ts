import { generateKeyPairSync } from 'node:crypto';
import { CloudFormationClient } from '@aws-sdk/client-cloudformation';
import { S3Client } from '@aws-sdk/client-s3';
import { GetSecretValueCommand, PutSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SNSClient } from '@aws-sdk/client-sns';
import { mockClient } from 'aws-sdk-client-mock';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { Deployment, OUTPUT_DESCRIPTION } from '../../src/hosts/aws/deployment.ts';
import { examine } from '../../src/hosts/aws/doctor/index.ts';
import { findDeployment } from '../../src/hosts/aws/find-deployment.ts';
import { setupScript, storeSecrets } from '../../src/hosts/aws/setup.ts';
import { variablesIn } from '../../src/hosts/environment.ts';
import { serveLlm } from '../propagate/shop.ts';
import { awsError } from '../support/aws.ts';
import { commandLine } from '../support/command.ts';

vi.stubEnv('AWS_REGION', 'eu-west-1');
const PROJECT = import.meta.dirname;
const [cloudFormation, manager] = [mockClient(CloudFormationClient), mockClient(SecretsManagerClient)];

const FIELDS = Object.keys(Deployment.shape).filter((key) => key !== 'environment');

function deployed(...ids: string[]) {
  const Outputs = ids.map((id) => ({
    Description: OUTPUT_DESCRIPTION + id,
    OutputValue: JSON.stringify(Object.fromEntries(FIELDS.map((key) => [key, `${id}-${key}`]))),
  }));
  cloudFormation.onAnyCommand().resolves({ Stacks: [{ Outputs, StackStatus: 'CREATE_COMPLETE' }] } as never);
}

beforeEach(() => {
  cloudFormation.onAnyCommand().rejects(awsError('ValidationError', 400, 'Stack with id Driftline does not exist'));
  manager.reset();
});

describe('finding the deployment', () => {
  it('says where it looked, and doctor stops there', async () => {
    const checks = await examine(PROJECT, {}, () => {});
    expect(checks.filter(({ status }) => status !== 'skipped')).toMatchObject([
      { name: 'Stack', status: 'failed', detail: expect.stringMatching(/no stack Driftline in eu-west-1.*cdk deploy/) },
    ]);
  });

  it('asks which of two pipelines is meant', async () => {
    deployed('a', 'b');
    await expect(findDeployment({ DRIFTLINE_STACK: 'Data' })).rejects.toThrow('one of: Data/a, Data/b.');
    expect(await findDeployment({ DRIFTLINE_STACK: 'Data/b' })).toMatchObject({ workBucket: 'b-workBucket' });
  });
});

it("has doctor try the LLM with the stored key, and not with this shell's", async () => {
  deployed('a');
  manager.on(GetSecretValueCommand).resolves({ SecretString: '{"apiKey":"stored"}' });
  const [s3, sns] = [mockClient(S3Client), mockClient(SNSClient)];
  for (const client of [s3, sns]) client.onAnyCommand().rejects(awsError('AccessDenied', 403));
  const { llm, requests } = await serveLlm(() => 'OK');
  const { dir, write } = commandLine();
  write('driftline.yml', JSON.stringify({ llm }));
  await examine(dir, { DRIFTLINE_LLM_API_KEY: 'own' }, () => {});
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer stored']);
});

describe('setup', () => {
  it('prints its SQL with blanks, and says so, before anything is deployed', async () => {
    const { sql, warnings } = await setupScript(PROJECT, {});
    expect(sql).toMatch(/<PUBLIC_KEY>.*<STORAGE_ROLE_ARN>.*s3:\/\/<WORK_BUCKET>\//s);
    expect(warnings).toHaveLength(3);
  });

  it('shares no user, role, warehouse, integration or database between environments', async () => {
    const { dir, write } = commandLine();
    write('driftline.yml', 'environments: { dev: {}, prod: {} }');
    const made = async (DRIFTLINE_ENV?: string) => {
      const { sql } = await setupScript(dir, variablesIn({ DRIFTLINE_ENV, SNOWFLAKE_DATABASE: 'RAW' }));
      return new Set(sql.match(/\b(USER|ROLE|WAREHOUSE|INTEGRATION|DATABASE|STAGE) (IF NOT EXISTS )?"\w+"/g));
    };
    const [none, dev, prod] = [await made(), await made('dev'), await made('prod')];
    expect([...none]).toEqual(expect.arrayContaining(['USER "DRIFTLINE"', 'INTEGRATION "DRIFTLINE_FILES"']));
    expect(new Set([...none, ...dev, ...prod]).size).toBe(3 * none.size);
  });

  it("refuses to store secrets in another environment's stack", async () => {
    deployed('a');
    const { dir, write } = commandLine();
    write('driftline.yml', 'environments: { dev: {} }');
    const env = variablesIn({ DRIFTLINE_ENV: 'dev', DRIFTLINE_STACK_DEV: 'Driftline', DRIFTLINE_WEBHOOK_URL: 'x' });
    await expect(storeSecrets(dir, env)).rejects.toThrow('deployed without an environment');
  });

  it('registers the public half of an encrypted key', async () => {
    deployed('a');
    const { publicKey, privateKey } = generateKeyPairSync('rsa', {
      modulusLength: 2048,
      publicKeyEncoding: { type: 'spki', format: 'der' },
      privateKeyEncoding: { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: 'p' },
    });
    const env = { SNOWFLAKE_PRIVATE_KEY: privateKey, SNOWFLAKE_PRIVATE_KEY_PASSPHRASE: 'p' };
    expect((await setupScript(PROJECT, env)).sql).toContain(`RSA_PUBLIC_KEY = '${publicKey.toString('base64')}'`);
    await expect(setupScript(PROJECT, { SNOWFLAKE_PRIVATE_KEY: privateKey })).rejects.toThrow('PASSPHRASE');
  });

  it("ties the user to the stack's identity role under workload identity", async () => {
    deployed('a');
    const { sql } = await setupScript(PROJECT, { SNOWFLAKE_AUTHENTICATOR: 'workload-identity' });
    expect(sql).toContain("WORKLOAD_IDENTITY = (TYPE = AWS ARN = 'a-identityRole')");
  });

  it("gives each environment a role that reads the ledger's records, and no stage or backup", async () => {
    const { dir, write } = commandLine();
    write('driftline.yml', 'environments: { prod: {} }');
    const { sql } = await setupScript(dir, variablesIn({ DRIFTLINE_ENV: 'prod' }));
    const { SNOWFLAKE_ROLE } = variablesIn({ DRIFTLINE_ENV: 'prod', SNOWFLAKE_ROLE: 'DRIFTLINE_READER' });
    const grants = sql.split('\n').filter((line) => line.endsWith(`TO ROLE "${SNOWFLAKE_ROLE}";`));
    expect(grants.join()).toContain('SELECT ON TABLE "ANALYTICS_PROD"."DRIFTLINE"."LOADS"');
    expect(grants.filter((line) => !/^GRANT (USAGE|REFERENCES|SELECT ON TABLE) /.test(line))).toEqual([]);
    expect(grants.join()).not.toMatch(/STAGE|REPLACED|INTEGRATION/);
  });

  it('stores the salt in a secret of its own', async () => {
    deployed('a');
    expect((await storeSecrets(PROJECT, { DRIFTLINE_HASH_SALT: 'pepper' })).join()).not.toContain('pepper');
    expect(manager.commandCalls(PutSecretValueCommand).map(({ args }) => args[0].input)).toEqual([
      { SecretId: 'a-saltSecret', SecretString: '{"salt":"pepper"}' },
    ]);
  });

  it('stores the PGP keys with their passphrase', async () => {
    deployed('a');
    const env = { DRIFTLINE_PGP_PRIVATE_KEY: 'armoured', DRIFTLINE_PGP_PASSPHRASE: 'words' };
    expect(await storeSecrets(PROJECT, env)).toEqual(['the PGP keys']);
    expect(manager.commandCalls(PutSecretValueCommand).map(({ args }) => args[0].input)).toEqual([
      { SecretId: 'a-pgpSecret', SecretString: '{"privateKeys":"armoured","passphrase":"words"}' },
    ]);
  });

  it('stores one webhook without touching the other, or the Snowflake secret', async () => {
    deployed('a');
    manager.on(GetSecretValueCommand).resolves({ SecretString: '{"slackUrl":"old","webhookUrl":"kept"}' });
    await storeSecrets(PROJECT, { DRIFTLINE_SLACK_WEBHOOK_URL: 'new' });
    expect(manager.commandCalls(PutSecretValueCommand).map(({ args }) => args[0].input)).toEqual([
      { SecretId: 'a-alertsSecret', SecretString: '{"slackUrl":"new","webhookUrl":"kept"}' },
    ]);
    await expect(storeSecrets(PROJECT, {})).rejects.toThrow('nothing to store');
  });
});
