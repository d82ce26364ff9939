import { commentStatements } from '../../checks/descriptions.ts';
import { isWorkTable } from '../../ledger/work-table.ts';
import type { Drift, TypedName } from '../../model/columns.ts';
import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import type { FailedTest, Load, RowCounts } from '../../model/records.ts';
import { quoted } from '../../model/text.ts';
import { type ColumnPlan, planColumn } from '../../schema/column-plan.ts';
import { completenessHolds, trailerWarnings } from '../../schema/completeness.ts';
import type { FeedMemory, Manner, TargetMemory } from '../../schema/memory.ts';
import { driftHolds, missingHold, readingHolds } from '../../schema/policy.ts';
import { lossWarnings, valueWarnings } from '../../schema/value-notes.ts';
import { transformSelect } from '../../sql/transform.ts';
import { decidingColumns } from '../../sql/transform-meaning.ts';
import type { Outflow } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { findAnomalies } from './anomalies.ts';
import { fileColumns, planColumns } from './columns.ts';
import { findConcealed } from './concealed.ts';
import { testLoad } from './data-tests.ts';
import { effectsOf } from './effects.ts';
import { nameColumns } from './headers.ts';
import { respelledDayHolds } from './key-dates.ts';
import { keepKeysApart, respelledKeyHolds } from './keys.ts';
import { comparedColumns, planMovement } from './movement.ts';
import { habitNews } from './notable.ts';
import { omittedHolds } from './omitted.ts';
import { orderUnitHolds } from './order-unit.ts';
import { directOutflow, transformedOutflow } from './outflow.ts';
import { findOverlap, twinFindings } from './overlap.ts';
import { absences, absentColumns, isNews, keyColumns, lostHeader, wrongFile } from './presence.ts';
import { keysOfNewColumns, saltHolds, unprotectedHolds } from './protection.ts';
import { findRejects, rejectsByFile } from './rejects.ts';
import { feedMemoryAfter, mannerOf, targetMemoryAfter } from './remember.ts';
import { findRenames } from './renames.ts';
import { applyRepairs } from './repair-apply.ts';
import { reviewRepairs } from './repairs.ts';
import { differs, type PlannedEdit, planEdit, retyped, retypes } from './table-edit.ts';
import { outdatesReplaced, respellings, type Writes, writesOf } from './writes.ts';

/** Everything that loading a file would do. It is plain JSON, and nothing has been written yet. */
export interface Comparison extends PlannedEdit, Writes {
  drift: Drift[];
  /** The known columns that the file lacks. */
  absent?: string[];
  warnings: string[];
  /** The warnings, its own and its files', that the team is alerted to. */
  notable?: string[];
  rowsRejected: number;
  /** The columns that become text, as they were, if the kept files must give their spelling first. */
  respells?: TypedName[];
  manner?: Manner;
  counts?: RowCounts;
  countsByFile?: RowCounts[];

  failedTests?: FailedTest[];
  /** The COMMENT statements that the feed's descriptions call for. */
  comments?: string[];
  feedMemory: FeedMemory;
  targetMemory: TargetMemory;
  /** The ledger's earlier loads into this table no longer stand. */
  startsAfresh: boolean;
  /** For a stage of several files, what each one's record says of its own. */
  records?: (Partial<Load> & { profile?: string })[];
  /** The index of the first file that has more rejected rows than it may. */
  oddFile?: number;
}

/** A column that had no values has committed to no type, so its first type is not drift. */
function firstTyped({ settles }: ColumnPlan): boolean {
  return settles?.profile.tallies.every(({ form }) => form === 'null') ?? false;
}

function columnDrift({ known, memories, feed }: CompareInputs, plans: ColumnPlan[]): Drift[] {
  if (known.length === 0) return [];
  return plans.flatMap((plan): Drift[] => {
    const { name, existing, typing } = plan;
    if (existing)
      return differs(existing.type, typing.type) && !firstTyped(plan)
        ? [retyped(name, existing.type, typing.type)]
        : [];
    const reported = feed.onDrift === 'ignore' && memories.get(name)?.since;
    const ignored = feed.onDrift === 'ignore' || undefined;
    return reported
      ? []
      : [{ kind: 'added', column: name, to: plan.undecided ? undefined : typing.type.kind, ignored }];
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

function stagedColumns({ known }: CompareInputs, plans: ColumnPlan[]): TypedName[] {
  const columns = new Map(known.map(({ name, type }) => [name, type]));
  for (const { name, typing } of plans) columns.set(name, typing.type);
  return [...columns].map(([name, type]) => ({ name, type }));
}

function outflowHolds(inputs: CompareInputs, outflow: Outflow, drift: Drift[], missing: string[]): Hold[] {
  const { feed } = inputs;
  const holds: Hold[] = [];
  if (!feed.transformSql) return holds;
  if (outflow.fault) {
    const advice = "Edit it, or declare the column's type so that their rows are rejected, and then approve";
    const finding = `as text, those values make ${feed.transform} fail (${outflow.fault})`;
    return [blocker('transform-fails', undefined, finding, byHand(advice))];
  }
  const deciding =
    missing.length > 0
      ? decidingColumns(
          transformSelect(feed.transformSql),
          inputs.known.map(({ name }) => name),
        )
      : [];
  for (const column of missing.filter((name) => deciding.includes(name))) {
    holds.push(
      question('decides-rows', column, `${column} is missing, and ${feed.transform} filters, joins or groups on it`),
    );
  }
  for (const { column, from } of drift.filter(
    ({ kind, from, to }) => kind === 'retyped' && to === 'text' && !from?.startsWith('text'),
  )) {
    holds.push(question('to-text', column, `${column} is ${from}, but the transform gives values that are not`));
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
function leads({ approvable, kind }: Hold): boolean {
  return !approvable && kind !== 'transform-fails';
}

/** Each file of a batch or a delivery has its own trailer. An empty part needs none. */
function incompleteHolds({ layout, files, memory, together }: CompareInputs): Hold[] {
  return files
    .filter(({ rows }) => !together || rows !== 0)
    .flatMap(({ layout: { trailer, members } }) => completenessHolds({ ...layout, trailer, members }, memory.last));
}

/** Compares a staged file with its target. It only reads. */
export async function compare(given: CompareInputs): Promise<Comparison> {
  const { feed, layout, known, memory, history } = given;
  const frozen = feed.onDrift === 'ignore' && known.length > 0;
  const { names: sent, holds: unplaced } = await nameColumns(given);
  const unreadable = layout.hold ? [layout.hold] : lostHeader(given, sent);
  if (unreadable.length > 0) return nothingToDo(given, unreadable);
  const repaired = await applyRepairs({ inputs: given, names: sent });
  if (repaired.fault) return nothingToDo(given, [repaired.fault]);
  const { inputs } = repaired;
  const names = [...repaired.names];

  const unpaired = fileColumns(inputs, names).map((column) => planColumn(column, true));
  const lacking = absentColumns(inputs, names);
  const renames = await findRenames(
    inputs,
    unpaired,
    lacking,
    lacking.filter((column) => isNews(inputs, column)),
  );
  for (const { index, drift } of renames) names[index] = drift.column;
  const exposed = unprotectedHolds(inputs, names);
  if (exposed.length > 0) return { ...(await nothingToDo(inputs, exposed)), absent: lacking.map(({ name }) => name) };

  const all = await planColumns(inputs, fileColumns(inputs, names), frozen);
  const rescued = all.filter(({ existing }) => frozen && !existing);
  const fileKeys = feed.transformSql ? [] : keyColumns(inputs, [...known.map(({ name }) => name), ...names]);
  const apart = await keepKeysApart(
    inputs,
    all.filter((plan) => !rescued.includes(plan)),
  );
  const rejects = await findRejects(inputs, apart.plans, fileKeys, frozen);
  const { plans } = rejects;
  const absent = absences(inputs, names, fileKeys);
  const missing = absent.filter((one) => one.news || missingHold(one, feed).length > 0).map(({ name }) => name);

  const outflow = feed.transformSql
    ? await transformedOutflow(inputs, plans, rejects, absentColumns(inputs, names))
    : directOutflow(inputs, plans, rejects);
  const gaps = { absent: absent.map(({ name }) => name), news: missing };
  const { movement, holds: modeHolds } = await planMovement(inputs, { outflow, rejects, rescued }, gaps);
  const edit = await planEdit(inputs, outflow.columns, plans, missing);
  edit.edit.keys = await keysOfNewColumns(inputs, edit.edit, outflow.select);

  const inFile = [...plans, ...rescued].sort((a, b) => a.index - b.index);
  const fileDrift = [
    ...renames.map(({ drift }) => drift),
    ...columnDrift(inputs, inFile),
    ...missing.map((column): Drift => ({ kind: 'missing', column })),
  ];
  const fromOutput = feed.transformSql ? outputDrift(edit, fileDrift, plans) : [];
  const drift = [...fileDrift, ...fromOutput];
  const overlap = await findOverlap(inputs, movement, edit);
  const twin = twinFindings(inputs);
  const concealed = await findConcealed(inputs, movement ? comparedColumns(inputs, movement) : []);
  const unsaid = movement ? await omittedHolds(inputs, movement, edit) : [];
  const holds = [
    ...incompleteHolds(inputs),
    ...overlap.holds,
    ...twin.holds,
    ...unplaced,
    ...wrongFile(inputs, inFile),

    ...absent.flatMap((one) => missingHold(one, feed)),
    ...plans.flatMap(readingHolds),
    ...saltHolds(inputs),
    ...apart.holds,
    ...rejects.holds,
    ...edit.holds,
    ...outflowHolds(inputs, outflow, fromOutput, missing),
    ...modeHolds,
    ...(movement ? await respelledKeyHolds(inputs, movement) : []),
    ...(movement ? await respelledDayHolds(inputs, movement, edit) : []),
    ...(movement ? await orderUnitHolds(inputs, movement, edit) : []),
    ...unsaid,
    ...concealed.holds,
    ...driftHolds(drift, feed),
  ].sort((a, b) => Number(leads(b)) - Number(leads(a)));

  const moving = holds.every(({ approvable }) => approvable)
    ? movement && { ...movement, replaces: overlap.replaces }
    : undefined;
  const effects = moving && (await effectsOf(inputs, moving, edit));
  const tested = moving && (await testLoad(inputs, moving, edit));
  const judged =
    moving && !isWorkTable(feed.target)
      ? await findAnomalies(
          inputs,
          inFile,
          fileKeys,
          repaired.applied.map(({ column }) => column),
        )
      : undefined;
  const repairs = await reviewRepairs(repaired, drift, judged);
  const { respells, actions: followUp } = await respellings(inputs, edit);
  const writes = moving && writesOf(inputs, moving, edit, effects?.counts, concealed.isMasked);
  const fed = [...new Set([...(history.targetMemory.fed ?? []), ...outflow.columns.map(({ name }) => name)])];
  const byFile = await rejectsByFile(inputs, rejects);
  const columns = [...(inputs.table?.columns ?? []), ...edit.edit.after.slice(edit.edit.before.length)];
  const habits = plans.flatMap(valueWarnings);
  const { news, marks } = habitNews(inputs, habits);
  const findings = [
    ...repairs.warnings,
    ...twin.warnings,
    ...overlap.warnings,
    ...(history.predates ? [`The file is dated before ${history.predates}, so it counts as the older one.`] : []),
    ...trailerWarnings(layout, memory.last),
    ...apart.warnings,
    ...(effects?.warnings ?? []),
    ...plans.flatMap(lossWarnings),
  ];
  return {
    ...edit,
    drift,
    absent: lacking.map(({ name }) => name),
    holds: [...repairs.holds, ...holds, ...(effects?.holds ?? []), ...(tested?.holds ?? []), ...(judged?.holds ?? [])],
    actions: [
      ...edit.actions,
      ...repairs.actions,
      ...followUp,
      ...overlap.actions,
      ...(tested?.actions ?? []),
      ...readingActions(drift, rescued, rejects.count, feed.key.length > 0),
    ],
    warnings: [...findings, ...habits, ...(tested?.warnings ?? [])],
    notable: [...findings, ...news],
    rowsRejected: rejects.count,
    counts: effects?.counts,
    countsByFile: effects?.byFile,
    ...writes,
    statements: writes ? [...writes.statements, ...overlap.statements] : [],
    respells,
    manner: mannerOf(inputs, inFile),
    records: inputs.files.map((_, at) => ({
      ...byFile.records?.[at],
      ...judged?.records[at],
      ...(at === 0 && { repairs: repairs.repairs }),
    })),
    oddFile: repairs.oddFile ?? byFile.oddFile ?? judged?.oddFile,
    failedTests: tested?.failedTests,
    comments: commentStatements(feed, columns, !inputs.table),
    feedMemory: {
      ...feedMemoryAfter(
        // The file commits only once that question has been approved.
        unsaid.length > 0 ? { ...inputs, memory: { ...memory, omitted: 'keep' } } : inputs,
        inFile,
        drift,
        marks,
        feed.transformSql ? stagedColumns(inputs, plans) : undefined,
      ),
      ...repairs.memory,
    },
    targetMemory: {
      ...targetMemoryAfter(inputs, plans, outdatesReplaced(inputs, edit, plans)),
      fed,
      excused: writes?.placed ? history.targetMemory.excused : tested?.excused,
      leftEmpty: (writes?.placed ? history.targetMemory.leftEmpty : effects?.empties) || undefined,
    },
    startsAfresh: !inputs.table || history.emptied,
  };
}

async function nothingToDo(inputs: CompareInputs, holds: Hold[]): Promise<Comparison> {
  const { feedMemory, targetMemory } = inputs.history;
  const edit = await planEdit(inputs, [], [], []);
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
