import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../model/context.ts';
import { LeaseBusy, LeaseLost } from '../model/errors.ts';
import type { Dialect, Transaction, Warehouse } from '../model/ports/warehouse.ts';
import { laneFor } from '../queue/entries.ts';
import { askForTurn, endCommandTurn, keepTurn } from '../queue/turns.ts';
import { matching, updateSql, upsertSql } from './rows.ts';
import { ledger } from './tables.ts';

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

/** For whoever has the table's turn. Any commit that is still on its way from an earlier holder now fails. */
export async function raiseFence(warehouse: Warehouse, target: string): Promise<Lease> {
  const token = randomUUID();
  await warehouse.query(upsertSql(warehouse.dialect, 'TARGETS', { key: { TARGET: target }, values: { TOKEN: token } }));
  // An earlier holder's commit may have landed just before.
  await warehouse.catchUp?.();
  return { target, token };
}

function held(dialect: Dialect, lease: Lease): string {
  return matching(dialect, 'TARGETS', { TARGET: lease.target, TOKEN: lease.token });
}

/** Throws `LeaseLost` if another holder has taken over. `memory` is stored with the target. */
export async function renewLease(
  { warehouse, queue }: Pick<Context, 'warehouse' | 'queue'>,
  lease: Lease,
  memory?: object,
): Promise<void> {
  const { dialect } = warehouse;
  const mine = held(dialect, lease);
  const renewed = !lease.command || (await askForTurn(queue, lease.command.lane, lease.command.name));
  if (memory) await warehouse.query(updateSql(dialect, 'TARGETS', { MEMORY: memory }, mine));
  if (renewed && (await warehouse.query(`SELECT "TARGET" FROM ${ledger('TARGETS')} WHERE ${mine}`)).length > 0) return;
  throw new LeaseLost(`Another load or command has taken over ${lease.target}.`);
}

/** The last statement of a commit: it matches only while the lease is held, and uses it up. */
export function fenceSql(dialect: Dialect, lease: Lease, memory?: object): string {
  return updateSql(dialect, 'TARGETS', { TOKEN: undefined, ...(memory && { MEMORY: memory }) }, held(dialect, lease));
}

/** The same, for a commit after which the lease stays good. */
export function keepingFenceSql(dialect: Dialect, lease: Lease): string {
  return updateSql(dialect, 'TARGETS', { TOKEN: lease.token }, held(dialect, lease));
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
