import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { openLedger } from '../../../ledger/open.ts';
import { ownTable, qualified } from '../../../model/object-names.ts';
import type { Store } from '../../../model/ports/store.ts';
import type { Warehouse } from '../../../model/ports/warehouse.ts';
import type { Deployment } from '../deployment.ts';
import { Finding, mendWith } from './check.ts';

export const PROBE_FILE = 'id,word\n1,driftline\n';

const RUN_SETUP = 'Run the SQL from: driftline setup';

export async function checkSignIn(warehouse: Warehouse): Promise<string> {
  const [row = {}] = await warehouse
    .query('SELECT CURRENT_ROLE() AS "ROLE", CURRENT_WAREHOUSE() AS "WAREHOUSE", CURRENT_DATABASE() AS "DATABASE"')
    .catch(mendWith(`Check the account's name and any network policy. To register the key again: driftline setup`));
  // Snowflake signs a user in all the same, and leaves out what the role may not use.
  const missing = ['WAREHOUSE', 'DATABASE'].find((name) => !row[name]);
  if (missing) throw new Finding(`The role ${row.ROLE} cannot use its ${missing.toLowerCase()}.`, RUN_SETUP);
  return `Role ${row.ROLE}, warehouse ${row.WAREHOUSE}, database ${row.DATABASE}.`;
}

export async function checkLedger(warehouse: Warehouse): Promise<string> {
  await openLedger(warehouse).catch(mendWith(RUN_SETUP));
  return 'The DRIFTLINE schema is there, and can be read.';
}

export async function checkConsistency(warehouse: Warehouse): Promise<string> {
  const [parameter] = await warehouse.query("SHOW PARAMETERS LIKE 'READ_CONSISTENCY_MODE' IN ACCOUNT").catch(() => []);
  return String(parameter?.VALUE).toUpperCase() === 'GLOBAL'
    ? "The account's READ_CONSISTENCY_MODE is GLOBAL, so steps keep their sessions."
    : "Each step signs in afresh, so that it sees the last one's commit.";
}

export async function checkTrust({ snowflakeIamUser }: Deployment): Promise<string> {
  if (snowflakeIamUser) return `The storage role trusts ${snowflakeIamUser}.`;
  throw new Finding(
    'The storage role does not trust Snowflake yet.',
    'Set snowflakeIamUserArn to the STORAGE_AWS_IAM_USER_ARN that the SQL from driftline setup shows, and run cdk deploy.',
  );
}

/** Puts a file in the work bucket, and has Snowflake copy it out. */
export async function checkStage(warehouse: Warehouse, store: Store, deployment: Deployment): Promise<string> {
  const id = randomBytes(6).toString('hex');
  const key = `scratch/doctor-${id}.csv`;
  const stage = { table: ownTable(`DOCTOR_${id.toUpperCase()}`), width: 2 };
  await store
    .write(key, PROBE_FILE)
    .catch(mendWith(`This check needs s3:PutObject on ${deployment.workBucket}/scratch/*.`, 'warning'));
  const mend = `The stage must point at s3://${deployment.workBucket}/, and its integration at ${deployment.storageRole} with the external id ${deployment.externalId} and the user ${deployment.snowflakeIamUser}. ${RUN_SETUP}`;
  try {
    await warehouse.createStage(stage).catch(mendWith(RUN_SETUP));
    let progress = await warehouse.copy(stage, { path: 'direct', key, delimiter: ',' }).catch(mendWith(mend));
    while (progress.state === 'running') {
      await sleep(1000);
      progress = await warehouse.poll(progress.handle).catch(mendWith(mend));
    }
    const [row] = await warehouse.query(`SELECT "C2" FROM ${qualified(stage.table)}`);
    if (row?.C2 !== 'driftline') throw new Finding("COPY ran, but the file's row did not arrive.", mend);
    return 'Snowflake copied a file from the work bucket.';
  } finally {
    await Promise.allSettled([warehouse.dropStage(stage.table), store.remove([key])]);
  }
}
