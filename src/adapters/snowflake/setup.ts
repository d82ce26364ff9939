import type { TypedName } from '../../model/columns.ts';
import { UsageError } from '../../model/errors.ts';
import { HOME_SCHEMA, OWN_SCHEMA, parseName, qualified, quote } from '../../model/object-names.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { DEFAULT_STAGE } from './settings.ts';
import { createTableSql } from './tables.ts';

export interface SetupInput {
  /** The bucket that holds pinned files. The stage's URL is its root. */
  workBucket: string;
  /** The IAM role that Snowflake assumes to read that bucket. */
  storageRoleArn: string;
  /** The `sts:ExternalId` that the role's trust policy asks for. */
  externalId: string;
  /** An RSA public key in PEM, or the IAM role that the handlers run as. */
  signIn: { publicKey: string } | { workloadRoleArn: string };
  database: string;
  /** These three default to DRIFTLINE. */
  user?: string;
  role?: string;
  warehouse?: string;
  integration?: string;
  stage?: string;
  /** Whether to let the role call Cortex. The default is true. */
  cortex?: boolean;
  /** The role for people who only look or decide, and the ledger's tables that it may read. */
  reader?: { role: string; tables: { name: string; columns: TypedName[] }[] };
}

/** A name by Snowflake's rules of case, as the driver reads the same setting. */
function identifier(text: string): string {
  const { name, schema, database } = parseName(text);
  if (database !== undefined || schema !== HOME_SCHEMA) throw new UsageError(`${text} must be a name without dots.`);
  return quote(name);
}

function keyText(publicKey: string): string {
  if (publicKey.includes('PRIVATE KEY')) throw new UsageError('That is a private key. Give the public one.');
  return stringLiteral(publicKey.replace(/-----[^-]+-----|\s/g, ''));
}

/** The script that adds a new key beside the one in use, so that sign-ins never fail. */
export function rotationSql(publicKey: string, name = 'DRIFTLINE'): string {
  const [user, key] = [identifier(name), keyText(publicKey)];
  return `USE ROLE ACCOUNTADMIN;

-- From now on Snowflake takes both the old key and the new one.
ALTER USER ${user} SET RSA_PUBLIC_KEY_2 = ${key};

-- Next, store the new private key with driftline setup --secrets. The functions use it within five minutes.
-- After that, run these two statements to retire the old key:
--   ALTER USER ${user} SET RSA_PUBLIC_KEY = ${key};
--   ALTER USER ${user} UNSET RSA_PUBLIC_KEY_2;
`;
}

function credential(signIn: SetupInput['signIn']): string {
  if ('workloadRoleArn' in signIn)
    return `WORKLOAD_IDENTITY = (TYPE = AWS ARN = ${stringLiteral(signIn.workloadRoleArn)})`;
  return `RSA_PUBLIC_KEY = ${keyText(signIn.publicKey)}`;
}

function readerSql({ reader }: SetupInput, names: Record<'database' | 'own' | 'role' | 'warehouse', string>): string {
  if (!reader) return '';
  const { database, own, role, warehouse } = names;
  const name = identifier(reader.role);
  const tables = reader.tables.map(({ name: table, columns }) => ({ table: `${own}.${quote(table)}`, columns }));
  const described = ['ALL TABLES', 'FUTURE TABLES', 'ALL VIEWS', 'FUTURE VIEWS'];
  return `
-- Viewers and approvers sign in as themselves, with this role. It reads the ledger, and sees the names and definitions of
-- tables and views. It reads none of their rows, and no file.
--   GRANT ROLE ${name} TO USER A_PERSON;
CREATE ROLE IF NOT EXISTS ${name};
GRANT ROLE ${name} TO ROLE SYSADMIN;
GRANT USAGE ON WAREHOUSE ${warehouse} TO ROLE ${name};
GRANT USAGE ON DATABASE ${database} TO ROLE ${name};
GRANT USAGE ON ALL SCHEMAS IN DATABASE ${database} TO ROLE ${name};
GRANT USAGE ON FUTURE SCHEMAS IN DATABASE ${database} TO ROLE ${name};
${described.map((objects) => `GRANT REFERENCES ON ${objects} IN DATABASE ${database} TO ROLE ${name};`).join('\n')}

-- These tables are made now and granted one by one, since a grant on future tables would cover stages and backups too.
USE ROLE ${role};
${tables.map(({ table, columns }) => `${createTableSql(table, columns)};`).join('\n')}
USE ROLE ACCOUNTADMIN;
${tables.map(({ table }) => `GRANT SELECT ON TABLE ${table} TO ROLE ${name};`).join('\n')}
`;
}

/** The script that an account administrator runs once. Running it again brings the same objects up to date. */
export function setupSql(input: SetupInput): string {
  const database = identifier(input.database);
  const user = identifier(input.user ?? 'DRIFTLINE');
  const role = identifier(input.role ?? 'DRIFTLINE');
  const warehouse = identifier(input.warehouse ?? 'DRIFTLINE');
  const integration = identifier(input.integration ?? 'DRIFTLINE_FILES');
  const stageName = parseName(input.stage ?? DEFAULT_STAGE);
  const stage = `${stageName.database === undefined ? `${database}.` : ''}${qualified(stageName)}`;
  const [home, own] = [`${database}.${quote(HOME_SCHEMA)}`, `${database}.${quote(OWN_SCHEMA)}`];
  // COPY joins a file's key to this URL as it is, so it ends in a slash.
  const url = stringLiteral(`s3://${input.workBucket}/`);
  const access = `STORAGE_AWS_ROLE_ARN = ${stringLiteral(input.storageRoleArn)}
  STORAGE_AWS_EXTERNAL_ID = ${stringLiteral(input.externalId)}
  STORAGE_ALLOWED_LOCATIONS = (${url})`;
  const cortex = `
-- Cortex proposes rewrites of the views that rules cannot rewrite.
GRANT DATABASE ROLE SNOWFLAKE.CORTEX_USER TO ROLE ${role};
GRANT USE AI FUNCTIONS ON ACCOUNT TO ROLE ${role};
-- If driftline doctor finds that this region lacks the model, choose another with llm.model, or let
-- prompts (definitions and column types, never values) go to another region:
--   ALTER ACCOUNT SET CORTEX_ENABLED_CROSS_REGION = 'ANY_REGION';
`;

  return `USE ROLE ACCOUNTADMIN;

CREATE ROLE IF NOT EXISTS ${role};
GRANT ROLE ${role} TO ROLE SYSADMIN;

-- A new warehouse would otherwise be Gen2, with query acceleration, and both cost more.
CREATE WAREHOUSE IF NOT EXISTS ${warehouse}
  GENERATION = '1' ENABLE_QUERY_ACCELERATION = FALSE
  WAREHOUSE_SIZE = XSMALL AUTO_SUSPEND = 60 AUTO_RESUME = TRUE INITIALLY_SUSPENDED = TRUE;
GRANT USAGE ON WAREHOUSE ${warehouse} TO ROLE ${role};

CREATE USER IF NOT EXISTS ${user} TYPE = SERVICE DEFAULT_ROLE = ${role} DEFAULT_WAREHOUSE = ${warehouse};
ALTER USER ${user} SET ${credential(input.signIn)};
GRANT ROLE ${role} TO USER ${user};

CREATE DATABASE IF NOT EXISTS ${database};
CREATE SCHEMA IF NOT EXISTS ${home};
CREATE SCHEMA IF NOT EXISTS ${own} DEFAULT_DDL_COLLATION = '';
GRANT USAGE, CREATE SCHEMA ON DATABASE ${database} TO ROLE ${role};
GRANT USAGE, CREATE TABLE, CREATE VIEW, CREATE DYNAMIC TABLE ON SCHEMA ${home} TO ROLE ${role};
GRANT USAGE, CREATE TABLE, CREATE VIEW ON SCHEMA ${own} TO ROLE ${role};

-- Driftline can change only the tables and views that its role owns, or inherits from their owner:
--   GRANT ROLE THE_OWNER TO ROLE ${role};
-- SYSADMIN and ACCOUNTADMIN are above its role, so that would make a cycle. Hand their objects over, and they keep access:
--   GRANT OWNERSHIP ON VIEW THE_VIEW TO ROLE ${role} COPY CURRENT GRANTS;

-- A view that the role cannot see holds each change to its table, or, without Enterprise Edition, breaks unannounced.
-- These show it the names and definitions of other roles' views, and none of their rows:
--   GRANT RESOLVE ALL ON ACCOUNT TO ROLE ${role};
--   GRANT USAGE ON ALL SCHEMAS IN DATABASE ${database} TO ROLE ${role};
--   GRANT REFERENCES ON ALL VIEWS IN DATABASE ${database} TO ROLE ${role};
--   GRANT REFERENCES ON FUTURE VIEWS IN DATABASE ${database} TO ROLE ${role};
--   GRANT MONITOR ON ALL DYNAMIC TABLES IN DATABASE ${database} TO ROLE ${role};

-- Each step of a load signs in afresh, so that it sees what the last one wrote. This would spare those sign-ins,
-- but it applies to everyone in the account, and can add some milliseconds to their queries:
--   ALTER ACCOUNT SET READ_CONSISTENCY_MODE = 'GLOBAL';

-- The integration is altered and never replaced, since replacing it would cut the stage off.
CREATE STORAGE INTEGRATION IF NOT EXISTS ${integration}
  TYPE = EXTERNAL_STAGE STORAGE_PROVIDER = 'S3' ENABLED = TRUE
  ${access};
ALTER STORAGE INTEGRATION ${integration} SET
  ${access};
CREATE OR REPLACE STAGE ${stage} URL = ${url} STORAGE_INTEGRATION = ${integration};
GRANT USAGE ON INTEGRATION ${integration} TO ROLE ${role};
GRANT USAGE ON STAGE ${stage} TO ROLE ${role};
${input.cortex === false ? '' : cortex}${readerSql(input, { database, own, role, warehouse })}
-- The storage role in AWS must trust the STORAGE_AWS_IAM_USER_ARN that this shows.
DESCRIBE INTEGRATION ${integration};
`;
}
