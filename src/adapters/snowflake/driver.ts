import { createPrivateKey } from 'node:crypto';
import type { Connection, ConnectionOptions, RowStatement, StatementCallback } from 'snowflake-sdk';
import { UsageError } from '../../model/errors.ts';
import { HOME_SCHEMA } from '../../model/object-names.ts';
import { typeOf } from '../../sql/types.ts';
import { classify } from './faults.ts';
import { cellOf, type Result } from './results.ts';
import type { SnowflakeSettings } from './settings.ts';

type Sdk = typeof import('snowflake-sdk');

let loading: Promise<Sdk> | undefined;

async function loadSdk(): Promise<Sdk> {
  // The driver reads these while it is imported. Without the first, it probes cloud metadata addresses.
  process.env.SNOWFLAKE_DISABLE_PLATFORM_DETECTION = 'true';
  process.env.SNOWFLAKE_DISABLE_MINICORE = 'true';
  process.env.SF_TELEMETRY_DISABLE_CONNECTION_SHAPE = 'true';
  const { default: sdk } = await import('snowflake-sdk');
  const silent = (): void => {};
  sdk.configure({
    logLevel: 'OFF',
    customLogger: { error: silent, warn: silent, info: silent, debug: silent, trace: silent },
    disableOCSPChecks: true,
    // Semi-structured values stay text. The driver's own parser evaluates what is not JSON.
    jsonColumnVariantParser: (text) => text,
  });
  return sdk;
}

function plainKey({ privateKey = '', privateKeyPassphrase }: SnowflakeSettings): string {
  try {
    // A key pasted into a one-line field often has its line ends spelled out.
    const key = createPrivateKey({ key: privateKey.replaceAll('\\n', '\n'), passphrase: privateKeyPassphrase ?? '' });
    return key.export({ format: 'pem', type: 'pkcs8' }).toString();
  } catch {
    throw new UsageError(
      'The Snowflake private key cannot be read. Give the whole PEM text, and its passphrase if it is encrypted.',
    );
  }
}

function credentials(settings: SnowflakeSettings): Partial<ConnectionOptions> {
  return settings.authenticator === 'key-pair'
    ? { authenticator: 'SNOWFLAKE_JWT', privateKey: plainKey(settings) }
    : {
        authenticator: 'WORKLOAD_IDENTITY',
        workloadIdentityProvider: 'AWS',
        workloadIdentityImpersonationPath: settings.assumeRoleArn ? [settings.assumeRoleArn] : undefined,
      };
}

export async function signIn(settings: SnowflakeSettings): Promise<Connection> {
  const { account, user, role, warehouse, database, host, accessUrl } = settings;
  loading ??= loadSdk();
  const sdk = await loading;
  try {
    const connection = sdk.createConnection({
      account,
      username: user,
      role,
      warehouse,
      database,
      schema: HOME_SCHEMA,
      host,
      accessUrl: accessUrl?.replace(/\/$/, ''),
      ...credentials(settings),
      application: 'Driftline',
      // No `queryTag`: the driver would write it over each statement's own.
      // Otherwise the driver reports each large integer to its telemetry.
      jsTreatIntegerAsBigInt: true,
      representNullAsStringNull: false,
      rowMode: 'array',
      sfRetryMaxLoginRetries: 1,
      // The driver's types omit this. Its default, 1,000, would hang a command for hours once Snowflake is unreachable.
      ...{ sfRetryMaxNumRetries: 8 },
    });
    await new Promise<void>((resolve, reject) => connection.connect((error) => (error ? reject(error) : resolve())));
    return connection;
  } catch (error) {
    throw classify(error, `Could not sign in to Snowflake account ${account} as ${user}: `);
  }
}

/** The driver's error, and whether Snowflake had taken the statement up by then. */
export type Answer = { statement: RowStatement; error?: undefined } | { error: unknown; accepted: boolean };

/** Without `streamResult`, the driver drops the error of an asynchronous statement. */
export function answerTo(send: (how: { streamResult: true; complete: StatementCallback }) => void): Promise<Answer> {
  return new Promise((resolve) =>
    send({
      streamResult: true,
      complete: (error, statement) => resolve(error ? { error, accepted: !!statement?.getQueryId() } : { statement }),
    }),
  );
}

export async function resultOf(statement: RowStatement): Promise<Result> {
  const columns = (statement.getColumns() ?? []).map((column) => ({
    name: column.getName(),
    type: typeOf({ type: column.getType(), precision: column.getPrecision(), scale: column.getScale() }),
  }));
  const rows: Result['rows'] = [];
  if (statement.getNumRows() === 0) return { columns, rows };
  await new Promise((resolve, reject) =>
    statement
      .streamRows({ fetchAsString: ['Number', 'JSON', 'Buffer'] })
      .on('data', (values: unknown[]) => rows.push(columns.map(({ type }, index) => cellOf(values[index], type))))
      .on('error', reject)
      .on('end', resolve),
  );
  return { columns, rows };
}
