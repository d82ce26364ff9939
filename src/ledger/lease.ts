import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../model/context.ts';
import { LeaseBusy, LeaseLost, SqlError } from '../model/errors.ts';
import { qualified } from '../model/object-names.ts';
import type { Dialect, Transaction, Warehouse } from '../model/ports/warehouse.ts';
import { laneFor } from '../queue/entries.ts';
import { askForTurn, endCommandTurn, keepTurn } from '../queue/turns.ts';
import { upsertSql } from './rows.ts';
import { fenceTable } from './work-table.ts';

/**
 * The right to change one target table. The queue decides whose turn it is, and the warehouse keeps only that holder's
 * token, so that a commit from someone who has lost their turn cannot pass.
 */
export interface Lease {
  /** The table's display name. */
  target: string;
  /** New at each taking, and good for one commit. */
  token: string;
  /** Set for a command, whose turn expires unless it is renewed. */
  command?: { name: string; lane: string };
}

function tokenSql(dialect: Dialect, target: string, token: string | undefined, where: string): string {
  return `UPDATE ${qualified(fenceTable(target))} SET "TOKEN" = ${token ? dialect.literal(token) : 'NULL'} WHERE ${where}`;
}

/** Nothing, if the target has no fence yet, or the `condition` does not hold. */
export async function tryFence(warehouse: Warehouse, target: string, condition = 'TRUE'): Promise<Lease | undefined> {
  const token = randomUUID();
  const [changed = {}] = await warehouse.query(tokenSql(warehouse.dialect, target, token, condition)).catch((error) => {
    if (error instanceof SqlError) return [];
    throw error;
  });
  if (!Number(Object.values(changed)[0])) return undefined;
  // An earlier holder's commit may have landed just before.
  await warehouse.catchUp?.();
  return { target, token };
}

/** For whoever has the table's turn. Any commit that is still on its way from an earlier holder now fails. */
export async function raiseFence(warehouse: Warehouse, target: string): Promise<Lease> {
  const lease = await tryFence(warehouse, target);
  if (lease) return lease;
  const { dialect } = warehouse;
  const [table, token] = [fenceTable(target), randomUUID()];
  await warehouse.createTable(
    table,
    ['TARGET', 'TOKEN'].map((name) => ({ name, type: { kind: 'text' } })),
  );
  await warehouse.query(`MERGE INTO ${qualified(table)} AS T USING (SELECT ${dialect.literal(token)} AS "TOKEN") AS S ON TRUE
WHEN MATCHED THEN UPDATE SET "TOKEN" = S."TOKEN" WHEN NOT MATCHED THEN INSERT ("TARGET", "TOKEN") VALUES (${dialect.literal(target)}, S."TOKEN")`);
  await warehouse.catchUp?.();
  return { target, token };
}

function held(dialect: Dialect, { token }: Lease): string {
  return `"TOKEN" = ${dialect.literal(token)}`;
}

function rememberSql(dialect: Dialect, { target }: Lease, MEMORY: object | undefined): string[] {
  return MEMORY ? [upsertSql(dialect, 'TARGETS', { key: { TARGET: target }, values: { MEMORY } })] : [];
}

/** Throws `LeaseLost` if another holder has taken over. `memory` is stored with the target. */
export async function renewLease(
  { warehouse, queue }: Pick<Context, 'warehouse' | 'queue'>,
  lease: Lease,
  memory?: object,
): Promise<void> {
  const { dialect } = warehouse;
  const renewed = !lease.command || (await askForTurn(queue, lease.command.lane, lease.command.name));
  if (renewed && memory)
    return commitNow(warehouse, {
      statements: rememberSql(dialect, lease, memory),
      fence: keepingFenceSql(dialect, lease),
    });
  const mine = `SELECT "TOKEN" FROM ${qualified(fenceTable(lease.target))} WHERE ${held(dialect, lease)}`;
  if (renewed && (await warehouse.query(mine)).length > 0) return;
  throw new LeaseLost(`Another load or command has taken over ${lease.target}.`);
}

/** The end of a commit: it passes only while the lease is held, and uses it up. Storing `memory` locks a table that all share. */
export function fenceSql(dialect: Dialect, lease: Lease, memory?: object): string[] {
  return [...rememberSql(dialect, lease, memory), tokenSql(dialect, lease.target, undefined, held(dialect, lease))];
}

/** The same, for a commit after which the lease stays good. */
export function keepingFenceSql(dialect: Dialect, lease: Lease): string {
  return tokenSql(dialect, lease.target, lease.token, held(dialect, lease));
}

/** Commits, and waits for the outcome however long it takes. */
export async function commitNow(warehouse: Warehouse, transaction: Transaction): Promise<void> {
  let progress = await warehouse.commit(transaction);
  while (progress.state === 'running') {
    await sleep(1000);
    progress = await warehouse.poll(progress.handle);
  }
}

/** Runs a command's work between two of the table's batches, waiting up to `patience` seconds for its turn. */
export async function withLease<Result>(
  { warehouse, queue, config }: Pick<Context, 'warehouse' | 'queue' | 'config'>,
  target: string,
  work: (lease: Lease) => Promise<Result>,
  patience = 120,
): Promise<Result> {
  const command = `command-${randomUUID()}`;
  const lane = laneFor(config, target);
  const until = Date.now() + patience * 1000;
  let stop = async (): Promise<void> => {};
  try {
    for (let tries = 1; !(await askForTurn(queue, lane, command)); tries++) {
      if (Date.now() >= until) throw new LeaseBusy(`Another load or change is at work on ${target}. Try again later.`);
      await sleep(Math.min(20 * tries, 1000));
    }
    stop = keepTurn(queue, lane, command);
    return await work({ ...(await raiseFence(warehouse, target)), command: { name: command, lane } });
  } finally {
    await stop();
    await endCommandTurn(queue, lane, command);
  }
}
