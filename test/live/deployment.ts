import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { openSnowflake, type SnowflakeWarehouse } from '../../src/adapters/snowflake/index.ts';
import { settingsFromEnv } from '../../src/adapters/snowflake/settings.ts';
import { messageOf } from '../../src/model/errors.ts';

const NEEDED = {
  AWS_REGION: "the deployed stack's region",
  DRIFTLINE_LIVE_BUCKET: 'the bucket that senders upload to',
  DRIFTLINE_LIVE_WORK_BUCKET: "the work bucket, which Snowflake's stage points at",
  DRIFTLINE_LIVE_ADMIN_USER: 'a user who has ACCOUNTADMIN, to make the policies and roles that the questions need',
  DRIFTLINE_LIVE_ADMIN_KEY_PATH: "that user's private key, without a passphrase",
};

export function liveAdministrator(): SnowflakeWarehouse {
  const { DRIFTLINE_LIVE_ADMIN_USER: SNOWFLAKE_USER, DRIFTLINE_LIVE_ADMIN_KEY_PATH: path } = process.env;
  const own = {
    SNOWFLAKE_USER,
    SNOWFLAKE_ROLE: 'ACCOUNTADMIN',
    SNOWFLAKE_PRIVATE_KEY: '',
    SNOWFLAKE_PRIVATE_KEY_PATH: path,
  };
  return openSnowflake(settingsFromEnv({ ...process.env, ...own }), { tag: 'driftline test:live' });
}

export function liveWarehouse(): SnowflakeWarehouse {
  return openSnowflake(settingsFromEnv(process.env), { tag: 'driftline test:live' });
}

export async function upload(bucket: Exclude<keyof typeof NEEDED, 'AWS_REGION'>, key: string, body: string | Buffer) {
  await new S3Client().send(new PutObjectCommand({ Bucket: process.env[bucket], Key: key, Body: body }));
}

/** Runs before any test, so that nothing is contacted until everything is set. */
export default function requireSettings(): void {
  const missing = Object.entries(NEEDED).flatMap(([name, what]) =>
    process.env[name] ? [] : `${name} is not set: ${what}.`,
  );
  try {
    settingsFromEnv(process.env);
  } catch (error) {
    missing.push(messageOf(error));
  }
  if (missing.length === 0) return;
  console.error(
    `test:live needs a real deployment (see docs/verification.md). Nothing was run.\n  ${missing.join('\n  ')}`,
  );
  process.exit(2);
}
