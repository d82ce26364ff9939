import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LeaseBusy, LeaseLost } from '../model/errors.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import { matching, updateSql } from './rows.ts';
import { ledger } from './tables.ts';

/** Longer than a Lambda can run, so that a live holder always gets to renew. */
const LEASE_SECONDS = 20 * 60;

/** The right to change one target table. */
export interface Lease {
  /** The table's display name. */
  target: string;
  /** New at each taking, so that a commit left over from an earlier try of the same holder cannot pass the fence. */
  token: string;
}

/** Asks for the lease, which `holder` may take over from itself. `holds` tells whether it was given. */
export async function requestLease(
  warehouse: Warehouse,
  target: string,
  holder: string,
  seconds: number = LEASE_SECONDS,
): Promise<Lease> {
  const { dialect } = warehouse;
  const lease = { target, token: randomUUID() };
  const [name, me, token] = [target, holder, lease.token].map((text) => dialect.literal(text));
  await warehouse.query(`MERGE INTO ${ledger('TARGETS')} AS T
USING (SELECT ${name} AS "TARGET") AS S ON T."TARGET" = S."TARGET"
WHEN MATCHED AND (T."HOLDER" IS NULL OR T."HOLDER" = ${me} OR T."EXPIRES_AT" < ${dialect.now()}) THEN UPDATE
  SET "HOLDER" = ${me}, "TOKEN" = ${token}, "EXPIRES_AT" = ${dialect.now(seconds)}
WHEN NOT MATCHED THEN INSERT ("TARGET", "HOLDER", "TOKEN", "EXPIRES_AT")
  VALUES (${name}, ${me}, ${token}, ${dialect.now(seconds)})`);
  return lease;
}

function held(dialect: Dialect, lease: Lease): string {
  return matching(dialect, 'TARGETS', { TARGET: lease.target, TOKEN: lease.token });
}

export async function holds(warehouse: Warehouse, lease: Lease): Promise<boolean> {
  const rows = await warehouse.query(
    `SELECT "TARGET" FROM ${ledger('TARGETS')} WHERE ${held(warehouse.dialect, lease)}`,
  );
  return rows.length > 0;
}

export function busy(target: string): LeaseBusy {
  return new LeaseBusy(`Another load or change is at work on ${target}.`);
}

/** Throws `LeaseLost` if another holder has taken over. `memory` is stored with the target. */
export async function renewLease(warehouse: Warehouse, lease: Lease, memory?: object): Promise<void> {
  const { dialect } = warehouse;
  const remember = memory ? `, "MEMORY" = ${dialect.literal(JSON.stringify(memory))}` : '';
  await warehouse.query(
    `UPDATE ${ledger('TARGETS')} SET "EXPIRES_AT" = ${dialect.now(LEASE_SECONDS)}${remember} WHERE ${held(dialect, lease)}`,
  );
  if (!(await holds(warehouse, lease))) throw new LeaseLost(`The lease on ${lease.target} expired and was taken over.`);
}

const FREE = { HOLDER: undefined, TOKEN: undefined, EXPIRES_AT: undefined };

/** The last statement of a commit: it matches only while the lease is held, and gives it up. */
export function fenceSql(dialect: Dialect, lease: Lease, memory?: object): string {
  return updateSql(dialect, 'TARGETS', memory ? { ...FREE, MEMORY: memory } : FREE, held(dialect, lease));
}

/** Frees every lease of `holder`, or of anyone. */
export async function releaseLeases(warehouse: Warehouse, holder?: string): Promise<void> {
  const { dialect } = warehouse;
  const where = holder === undefined ? '"HOLDER" IS NOT NULL' : matching(dialect, 'TARGETS', { HOLDER: holder });
  await warehouse.query(updateSql(dialect, 'TARGETS', FREE, where));
}

/** Runs a command's work under a table's lease, waiting up to `patience` seconds for it. */
export async function withLease<Result>(
  warehouse: Warehouse,
  target: string,
  work: (lease: Lease) => Promise<Result>,
  patience = 120,
): Promise<Result> {
  const holder = `command-${randomUUID()}`;
  try {
    for (let waited = 0; ; waited += 2) {
      const lease = await requestLease(warehouse, target, holder);
      if (await holds(warehouse, lease)) return await work(lease);
      if (waited >= patience) throw busy(target);
      await sleep(2000);
    }
  } finally {
    // Tried twice, since a lease that is left behind keeps loads waiting until it expires.
    await releaseLeases(warehouse, holder).catch(() => releaseLeases(warehouse, holder));
  }
}
