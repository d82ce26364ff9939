import { testLoad } from '../../checks/data/index.ts';
import { commentStatements } from '../../checks/descriptions.ts';
import type { FailedTest } from '../../ledger/records.ts';
import { type ColumnPlan, planColumn } from '../../schema/column-plan.ts';
import { matchHeaders } from '../../schema/match.ts';
import type { FeedMemory, TargetMemory } from '../../schema/memory.ts';
import { driftHolds, type Hold, missingHold, readingHolds } from '../../schema/policy.ts';
import type { Drift, TypedName } from '../../schema/types.ts';
import { quoted, valueWarnings } from '../../schema/value-notes.ts';
import { displayName } from '../../warehouse/names.ts';
import { rowStatements } from '../commit/rows.ts';
import { steersBy } from '../transform-text.ts';
import { fileColumns, planColumns } from './columns.ts';
import { directOutflow, type Outflow, transformedOutflow } from './outflow.ts';
import { absences, absentColumns, isNews, keyColumns, lostHeader, wrongFile } from './presence.ts';
import { findRejects } from './rejects.ts';
import { feedMemoryAfter, targetMemoryAfter } from './remember.ts';
import { findRenames } from './renames.ts';
import type { Scene } from './scene.ts';
import { differs, type PlannedEdit, planEdit, retyped, retypes } from './table-edit.ts';

/** Everything that loading a file would do. It is plain JSON, and nothing has been written yet. */
export interface Comparison extends PlannedEdit {
  drift: Drift[];
  /** The known columns that the file lacks. */
  absent?: string[];
  warnings: string[];
  rowsRejected: number;
  /** The DML that moves the rows, once the table is edited. */
  statements: string[];
  failedTests?: FailedTest[];
  /** The COMMENT statements that the feed's descriptions call for. */
  comments?: string[];
  feedMemory: FeedMemory;
  targetMemory: TargetMemory;
  /** The ledger's earlier loads into this table no longer stand. */
  startsAfresh: boolean;
}

/** A column that had no values has committed to no type, so its first type is not drift. */
function firstTyped({ settles }: ColumnPlan): boolean {
  return settles?.profile.tallies.every(({ form }) => form === 'null') ?? false;
}

function columnDrift({ known, memories, feed }: Scene, plans: ColumnPlan[]): Drift[] {
  if (known.length === 0) return [];
  return plans.flatMap((plan): Drift[] => {
    const { name, existing, typing } = plan;
    if (existing)
      return differs(existing.type, typing.type) && !firstTyped(plan)
        ? [retyped(name, existing.type, typing.type)]
        : [];
    const reported = feed.onDrift === 'ignore' && memories.get(name)?.since;
    return reported ? [] : [{ kind: 'added', column: name, to: plan.undecided ? undefined : typing.type.kind }];
  });
}

/** What an edited transform, or one that computes a wider value, asks of the table. */
function outputDrift({ edit }: PlannedEdit, drift: Drift[], plans: ColumnPlan[]): Drift[] {
  if (edit.before.length === 0) return [];
  const added = edit.after
    .slice(edit.before.length)
    .map(({ name, type }): Drift => ({ kind: 'added', column: name, to: type.kind }));
  const changed = retypes(edit).map(({ name, from, type }) => retyped(name, from, type));
  const told = new Set([...drift.map(({ column }) => column), ...plans.filter(firstTyped).map(({ name }) => name)]);
  return [...added, ...changed].filter(({ column }) => !told.has(column));
}

function stagedColumns({ known }: Scene, plans: ColumnPlan[]): TypedName[] {
  const columns = new Map(known.map(({ name, type }) => [name, type]));
  for (const { name, typing } of plans) columns.set(name, typing.type);
  return [...columns].map(([name, type]) => ({ name, type }));
}

function outflowHolds(scene: Scene, outflow: Outflow, keys: string[], drift: Drift[], missing: string[]): Hold[] {
  const { feed, standing, managed, table } = scene;
  const holds: Hold[] = [];
  if (table && feed.mode === 'merge' && standing.newer && !managed) {
    const reason = `${standing.newer} arrived later and has loaded, and ${displayName(feed.target)} does not record which file wrote a row. Approval adds only the keys that the table lacks`;
    holds.push({ key: 'older', reason });
  }
  if (!feed.transformSql) return holds;
  if (outflow.fault) {
    const reason = `as text, those values make ${feed.transform} fail (${outflow.fault}). Edit it, or declare the column's type so that their rows are rejected, and then approve`;
    return [...holds, { key: 'transform', reason, blocks: true }];
  }
  for (const column of missing.filter((name) => steersBy(feed.transformSql ?? '', name))) {
    const reason = `${column} is missing, and ${feed.transform} filters, joins or groups on it`;
    holds.push({ key: `steers:${column}`, reason });
  }
  for (const key of keys.filter((name) => !outflow.columns.some((column) => column.name === name))) {
    holds.push({
      key: `missing:${key}`,
      reason: `the transform does not return the key ${key}. Select it in ${feed.transform}`,
      blocks: true,
    });
  }
  for (const { column, from } of drift.filter(
    ({ kind, from, to }) => kind === 'retyped' && to === 'text' && !from?.startsWith('text'),
  )) {
    holds.push({ key: `text:${column}`, reason: `${column} is ${from}, but the transform gives values that are not` });
  }
  return holds;
}

function readingActions(drift: Drift[], rescued: ColumnPlan[], rejected: number, merges: boolean): string[] {
  return [
    ...drift.flatMap(({ kind, column, to = '' }) => {
      if (kind === 'renamed') return [`Load ${quoted(to)} into ${column}, in this file and later ones.`];
      return kind === 'missing'
        ? [`Keep ${column} and its history; new rows get no value${merges ? ', and merged rows keep theirs' : ''}.`]
        : [];
    }),
    ...rescued.map(({ name }) => `Keep the values of ${name} in DRIFTLINE.RESCUED.`),
    ...(rejected > 0
      ? [`Reject the rows that do not fit (${rejected} in this file), and keep them in DRIFTLINE.REJECTED.`]
      : []),
  ];
}

/** What blocks is said first, but for a transform's fault, which follows from the holds before it. */
function leads({ blocks, key }: Hold): boolean {
  return blocks === true && key !== 'transform';
}

/** Compares a staged file with its target. It only reads. */
export async function compare(scene: Scene): Promise<Comparison> {
  const { feed, layout, known, memory, standing } = scene;
  const frozen = feed.onDrift === 'ignore' && known.length > 0;
  const names = matchHeaders(
    layout.headers,
    known.map(({ name }) => name),
    memory,
    feed.columns,
  );
  const headerless = lostHeader(scene, names);
  if (headerless.length > 0) return nothingToDo(scene, headerless);

  const unpaired = fileColumns(scene, names).map((column) => planColumn(column, true));
  const lacking = absentColumns(scene, names);
  const renames = await findRenames(
    scene,
    unpaired,
    lacking,
    lacking.filter((column) => isNews(scene, column)),
  );
  for (const { index, drift } of renames) names[index] = drift.column;

  const all = await planColumns(scene, fileColumns(scene, names), frozen);
  const rescued = all.filter(({ existing }) => frozen && !existing);
  const fileKeys = feed.transformSql ? [] : keyColumns(scene, [...known.map(({ name }) => name), ...names]);
  const rejects = await findRejects(
    scene,
    all.filter((plan) => !rescued.includes(plan)),
    fileKeys,
    frozen,
  );
  const { plans } = rejects;
  const absent = absences(scene, names, fileKeys);
  const missing = absent.filter((one) => one.news || missingHold(one, feed).length > 0).map(({ name }) => name);

  const outflow = feed.transformSql
    ? await transformedOutflow(scene, plans, rejects, absentColumns(scene, names))
    : directOutflow(scene, plans, rejects);
  const keys = feed.transformSql
    ? keyColumns(
        scene,
        outflow.columns.map(({ name }) => name),
      )
    : fileKeys;
  const edit = await planEdit(scene, outflow.columns, plans, missing);

  const inFile = [...plans, ...rescued].sort((a, b) => a.index - b.index);
  const fileDrift = [
    ...renames.map(({ drift }) => drift),
    ...columnDrift(scene, inFile),
    ...missing.map((column): Drift => ({ kind: 'missing', column })),
  ];
  const fromOutput = feed.transformSql ? outputDrift(edit, fileDrift, plans) : [];
  const drift = [...fileDrift, ...fromOutput];
  const holds = [
    ...wrongFile(scene, inFile),
    ...absent.flatMap((one) => missingHold(one, feed)),
    ...plans.flatMap(readingHolds),
    ...rejects.holds,
    ...edit.holds,
    ...outflowHolds(scene, outflow, keys, fromOutput, missing),
    ...driftHolds(drift, feed),
  ].sort((a, b) => Number(leads(b)) - Number(leads(a)));

  const blocked = holds.some(({ blocks }) => blocks);
  const untouched = absent.map(({ name }) => name);
  const movement = { outflow, rejects, rescued, keys, untouched };
  const statements = blocked ? [] : await rowStatements(scene, movement);
  const tested = blocked ? undefined : await testLoad(scene, movement, edit);
  const columns = [...(scene.table?.columns ?? []), ...edit.edit.after.slice(edit.edit.before.length)];
  const twin = standing.twin && scene.table ? [`The same content was loaded before, as ${standing.twin}.`] : [];
  return {
    ...edit,
    drift,
    absent: lacking.map(({ name }) => name),
    holds: [...holds, ...(tested?.holds ?? [])],
    actions: [
      ...edit.actions,
      ...(tested?.actions ?? []),
      ...readingActions(drift, rescued, rejects.count, feed.mode === 'merge'),
    ],
    warnings: [...twin, ...plans.flatMap(valueWarnings), ...(tested?.warnings ?? [])],
    rowsRejected: rejects.count,
    statements,
    failedTests: tested?.failedTests,
    comments: commentStatements(feed, columns, !scene.table),
    feedMemory: feedMemoryAfter(scene, inFile, drift, feed.transformSql ? stagedColumns(scene, plans) : undefined),
    targetMemory: targetMemoryAfter(scene, plans),
    startsAfresh: !scene.table || standing.emptied,
  };
}

async function nothingToDo(scene: Scene, holds: Hold[]): Promise<Comparison> {
  const { feedMemory, targetMemory } = scene.standing;
  const edit = await planEdit(scene, [], [], []);
  return {
    ...edit,
    holds,
    drift: [],
    warnings: [],
    rowsRejected: 0,
    statements: [],
    feedMemory,
    targetMemory,
    startsAfresh: false,
  };
}
