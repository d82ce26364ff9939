import { randomUUID } from 'node:crypto';
import {
  type DeclaredChange,
  isDeclared,
  listChanges,
  OPEN,
  publicChange,
  type StoredChange,
  transition,
} from '../../ledger/changes.ts';
import { type Lease, withLease } from '../../ledger/lease.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError, SqlError, UsageError } from '../../model/errors.ts';
import { idFor } from '../../model/ids.ts';
import { displayName, quote } from '../../model/object-names.ts';
import type { Approval, Change } from '../../model/records.ts';
import { driftOf, endChange } from '../../propagate/index.ts';
import { holdSentences } from '../../wording/holds.ts';
import { changeStatus } from '../../wording/records.ts';
import { schemasIn } from '../inventory.ts';
import { execute } from './alter.ts';
import { type Declaration, parseDeclaration } from './declaration.ts';
import { patchFor } from './feed-columns.ts';
import { type Comparison, feedsOf, openChange, planChange } from './plan.ts';
import { liveColumns, type WantedColumn, wantedColumns } from './shape.ts';

/** What `driftline apply --json` prints. */
export interface Applied {
  changes: Change[];
  /** Adds to the files what feeds have added to the tables. It is for `git apply` in the project's folder. */
  patch: string;
  warnings: string[];
}

interface Options {
  dryRun?: boolean;
  fullRefresh?: boolean;
}

async function compare(
  { warehouse }: Context,
  declaration: Declaration,
  wanted: WantedColumn[],
  fullRefresh = false,
): Promise<Comparison | undefined> {
  const { file, table } = declaration;
  const live = await liveColumns(warehouse, table).catch((error) => {
    throw error instanceof SqlError
      ? new UsageError(`${file} declares ${displayName(table)}, but ${error.message}.`)
      : error;
  });
  const history = await listChanges(warehouse, { table: displayName(table) });
  return live && { declaration, wanted, live, history, fullRefresh };
}

async function create(
  context: Context,
  declaration: Declaration,
  wanted: WantedColumn[],
  lease?: Lease,
): Promise<StoredChange> {
  const { warehouse } = context;
  const { file, text, table } = declaration;
  const edit = {
    table,
    before: [],
    after: wanted.map(({ name, type }) => ({ name, type })),
    missing: [],
    rebuilds: false,
  };
  const createdAt = context.now().toISOString();
  const planned: DeclaredChange = {
    origin: 'declared',
    id: idFor('c', randomUUID()),
    table: displayName(table),
    status: 'pending',
    drift: driftOf(edit),
    createdAt,
    actions: [`Create the table ${displayName(table)}.`],
    signature: 'create',
    unfinished: false,
    edit,
    plan: { objects: [], hazards: [], holds: [] },
    holds: [],
    declared: { file, statement: text },
  };
  if (!lease) return planned;
  let ended: DeclaredChange = { ...planned, status: 'applied', decidedAt: createdAt };
  try {
    const database = table.database ?? warehouse.catalog().database;
    // Even IF NOT EXISTS takes a privilege that the role may lack.
    if (!(await schemasIn(warehouse, database))?.includes(table.schema))
      await warehouse.run(`CREATE SCHEMA IF NOT EXISTS ${quote(database)}.${quote(table.schema)}`);
    await warehouse.run(declaration.creating(table));
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    ended = { ...planned, status: 'failed', reason: `${file}: ${error.message}` };
  }
  return transition(warehouse, lease, ['new'], ended);
}

/** Settles one table under its turn. Returns its change, and whether anybody has heard of that yet. */
async function settle(context: Context, comparison: Comparison, lease: Lease): Promise<[StoredChange, boolean][]> {
  const { warehouse } = context;
  const settled: [StoredChange, boolean][] = [];
  for (const change of comparison.history.filter((one) => isDeclared(one) && one.unfinished).reverse())
    settled.push([await endChange(context, lease, change), true]);
  const open = openChange(comparison.history);
  const planned = await planChange(context, comparison);
  if (open && open.id !== planned?.change.id) {
    const reason = `${comparison.declaration.file} no longer asks for this.`;
    const decidedAt = context.now().toISOString();
    await transition(warehouse, lease, OPEN, { ...open, status: 'rejected', reason, decidedAt });
  }
  if (!planned) return settled;
  if (planned.holds.length === 0) return [...settled, [await execute(context, lease, planned), true]];
  // An earlier approval must not come to cover the questions that are stored now.
  const waiting = { ...planned.change, edit: { ...planned.change.edit, approval: undefined } };
  await transition(warehouse, lease, OPEN, waiting);
  return [...settled, [waiting, open?.id !== planned.change.id]];
}

async function applyOne(
  context: Context,
  declaration: Declaration,
  wanted: WantedColumn[],
  options: Options,
): Promise<Applied> {
  const result: Applied = { changes: [], patch: '', warnings: [] };
  const table = displayName(declaration.table);
  const work = async (lease?: Lease): Promise<[StoredChange, boolean][]> => {
    const comparison = await compare(context, declaration, wanted, options.fullRefresh);
    if (!comparison) return [[await create(context, declaration, wanted, lease), false]];
    const undoing = comparison.history.find(({ undo }) => undo?.left.includes('follow'));
    if (undoing)
      throw new DriftlineError(`${table} is partly rolled back. Finish that first: driftline rollback ${undoing.id}`);
    result.patch = patchFor(declaration, feedsOf(comparison));
    if (lease) return settle(context, comparison, lease);
    const planned = await planChange(context, comparison, { dryRun: true });
    return planned ? [[planned.change, false]] : [];
  };
  const settled = await (options.dryRun ? work() : withLease(context, table, work));
  for (const [stored, isNews] of settled) {
    const change = publicChange(stored);
    result.changes.push(change);
    // Whoever ran the command sees a failure, and a new comment is nobody's concern.
    if (!isNews || change.status === 'failed' || (change.status === 'applied' && change.drift.length === 0)) continue;
    const event = change.status === 'pending' ? 'held' : 'drift';
    result.warnings.push(...(await context.notifier.send({ event, table, change })));
  }
  return result;
}

/** Makes each table match its declaration, as far as that needs no approval. */
export async function applyTables(
  context: Context,
  declarations: Declaration[],
  options: Options = {},
): Promise<Applied> {
  // It also opens the ledger, in whose schema the declarations are tried out.
  await listChanges(context.warehouse, { limit: 1 });
  const tables: [Declaration, WantedColumn[]][] = [];
  for (const declaration of declarations)
    tables.push([declaration, await wantedColumns(context.warehouse, declaration)]);
  const results: Applied[] = [];
  for (const [declaration, wanted] of tables) results.push(await applyOne(context, declaration, wanted, options));
  return {
    changes: results.flatMap(({ changes }) => changes),
    patch: results.map(({ patch }) => patch).join(''),
    warnings: results.flatMap(({ warnings }) => warnings),
  };
}

/** Approves a change of `apply`, for the file as it was when the change was planned, and the table as it is now. */
export async function approveDeclared(
  context: Context,
  lease: Lease,
  change: DeclaredChange,
  approval: Approval,
  decidedBy: string,
): Promise<StoredChange> {
  const { id, declared, status, edit } = change;
  if (status !== 'pending') {
    const advice = status === 'failed' ? ' Fix the cause, and run driftline apply again.' : '';
    throw new UsageError(`Change ${id} is ${changeStatus(change)}, so it cannot be approved.${advice}`);
  }
  const declaration = { ...parseDeclaration(declared.file, declared.statement), table: edit.table };
  const wanted = await wantedColumns(context.warehouse, declaration);
  const comparison = await compare(context, declaration, wanted, declared.fullRefresh);
  const planned = comparison && (await planChange(context, comparison, { approval }));
  if (!planned)
    throw new DriftlineError(`${change.table} has changed since ${id} was planned. Run driftline apply again.`);
  if (planned.holds.length > 0) {
    const isStale = planned.holds.some(({ approvable }) => approvable);
    const advice = isStale ? ' The plan did not show all of that, so run driftline apply again.' : '';
    throw new DriftlineError(`Change ${id} was not approved. ${planned.holds.map(holdSentences).join(' ')}${advice}`);
  }
  const ended = await execute(context, lease, { ...planned, change: { ...planned.change, decidedBy } });
  if (ended.status === 'failed') throw new DriftlineError(`Change ${id} failed. ${ended.reason}`);
  return ended;
}
