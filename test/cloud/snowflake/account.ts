import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { CreateBucketCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { openSnowflake, type SnowflakeWarehouse, type StepOptions } from '../../../src/adapters/snowflake/index.ts';
import { type SnowflakeSettings, settingsFromEnv } from '../../../src/adapters/snowflake/settings.ts';
import { setupSql } from '../../../src/adapters/snowflake/setup.ts';

export const keys = generateKeyPairSync('rsa', {
  modulusLength: 2048,
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
});

export interface Statement {
  sql: string;
  tag?: string;
  session: string;
  /** It ran inside a Scripting block, so it was not a round trip. */
  inner: boolean;
  /** The emulator answered with a syntax error, which fails any test that did not mean to cause one. */
  malformed?: boolean;
  /** Too many statements were waiting for its lock, or it would have been a deadlock. */
  aborted?: boolean;
}

/** A database of its own on the emulator, set up by the product's own script, with a work bucket in ministack. */
export interface Account {
  settings: SnowflakeSettings;
  /** The same settings as `SNOWFLAKE_*` variables. */
  env: Record<string, string>;
  bucket: string;
  s3: S3Client;
  /** Each call gives another connection. */
  open(options?: StepOptions): SnowflakeWarehouse;
  put(key: string, body: string | Buffer): Promise<void>;
  /** What has been sent since the set-up. */
  statements(): Promise<Statement[]>;
  /** How many statements are waiting for a lock. */
  waiters(): Promise<number>;
  /**
   * `hold` keeps asynchronous statements BLOCKED until `release`, or `only` those that match, and `outlast` makes a day pass for them.
   * `expire` ends every session, and `drop` the database too. From `down` until `up`, nobody can sign in.
   * From `unordered` until `ordered`, the order of locks is not checked, for an earlier release.
   */
  control(
    action: 'hold' | 'outlast' | 'release' | 'expire' | 'drop' | 'down' | 'up' | 'unordered' | 'ordered',
    only?: string,
  ): Promise<void>;
}

export function emulatorUrls(): string[] {
  const urls = process.env.DRIFTLINE_CLOUD_SNOWFLAKE_URLS;
  if (!urls) throw new Error('These tests need the emulators. Run them with: npm run test:cloud -- FILE');
  return urls.split(' ');
}

/** This test worker's emulator. */
function emulatorUrl(): string {
  const urls = emulatorUrls();
  return urls[Number(process.env.VITEST_POOL_ID ?? 0) % urls.length];
}

/** `workBucket` names a bucket that something else creates, such as a deployed stack. */
export async function newAccount(workBucket?: string): Promise<Account> {
  const id = randomBytes(5).toString('hex');
  const database = `DB_${id.toUpperCase()}`;
  const bucket = workBucket ?? `work-${id}`;
  const env = {
    SNOWFLAKE_ACCOUNT: 'emulated',
    SNOWFLAKE_DATABASE: database,
    SNOWFLAKE_PRIVATE_KEY: keys.privateKey,
    SNOWFLAKE_ACCESS_URL: emulatorUrl(),
  };
  const settings = settingsFromEnv(env);
  const s3 = new S3Client({ forcePathStyle: true });
  if (workBucket === undefined) await s3.send(new CreateBucketCommand({ Bucket: bucket }));

  const administrator = openSnowflake(settings);
  const storageRoleArn = 'arn:aws:iam::000000000000:role/snowflake';
  await administrator.run(setupSql({ workBucket: bucket, storageRoleArn, externalId: id, signIn: keys, database }));
  // Sign-ins are slow on the emulator, and this spares most of them.
  await administrator.run("ALTER ACCOUNT SET READ_CONSISTENCY_MODE = 'GLOBAL'");
  await administrator.close();

  const call = (action: string, method: string, only = ''): Promise<Response> =>
    fetch(`${emulatorUrl()}/emulator/${action}?${new URLSearchParams({ database, only })}`, { method });
  const sent = async (): Promise<Statement[]> => (await call('statements', 'GET')).json() as Promise<Statement[]>;
  const setUp = (await sent()).length;
  return {
    settings,
    env,
    bucket,
    s3,
    open: (options) => openSnowflake(settings, options),
    put: async (key, body) => void (await s3.send(new PutObjectCommand({ Bucket: bucket, Key: key, Body: body }))),
    statements: async () => (await sent()).slice(setUp),
    waiters: async () => (await call('waiters', 'GET')).json() as Promise<number>,
    control: async (action, only) => void (await call(action, 'POST', only)),
  };
}
