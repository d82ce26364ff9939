import { keysOfNewColumns } from '../../checks/nested-keys.ts';
import { isWorkTable } from '../../ledger/work-table.ts';
import type { Drift } from '../../model/columns.ts';
import type { Hold } from '../../model/hold.ts';
import { type ColumnPlan, planColumn } from '../../schema/column-plan.ts';
import { completenessHolds } from '../../schema/completeness.ts';
import { driftHolds, missingHold, readingHolds } from '../../schema/policy.ts';
import type { Movement, Outflow, Rejects } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { findMisplaced, type Misplaced } from '../place-by-time.ts';
import { withoutPath } from '../values/path-columns.ts';
import type { Judged } from './anomalies.ts';
import { findAnomalies } from './anomalies.ts';
import { withFileTimes } from './as-of.ts';
import { fileColumns, planColumns } from './columns.ts';
import { findConcealed } from './concealed.ts';
import { crossingHolds } from './crossing.ts';
import type { Findings } from './data-tests.ts';
import { testLoad } from './data-tests.ts';
import { columnDrift, outflowHolds, outputDrift } from './drift.ts';
import type { Effects } from './effects.ts';
import { effectsOf } from './effects.ts';
import { nameColumns } from './headers.ts';
import { respelledDayHolds } from './key-dates.ts';
import { keepKeysApart, respelledKeyHolds } from './keys.ts';
import { comparedColumns, planMovement } from './movement.ts';
import { oddNewcomer } from './newcomers.ts';
import { omittedHolds } from './omitted.ts';
import { orderUnitHolds } from './order-unit.ts';
import { otherAliasHolds } from './other-alias.ts';
import { directOutflow, transformedOutflow } from './outflow.ts';
import type { Overlap } from './overlap.ts';
import { findOverlap, twinFindings } from './overlap.ts';
import { absences, absentColumns, isNews, keyColumns, lostHeader, wrongFile } from './presence.ts';
import { saltHolds, unprotectedHolds } from './protection.ts';
import { findRejects, rejectsByFile } from './rejects.ts';
import { findRenames, takenHolds } from './renames.ts';
import { applyRepairs } from './repair-apply.ts';
import type { Reviewed } from './repairs.ts';
import { reviewRepairs } from './repairs.ts';
import { type PlannedEdit, planEdit } from './table-edit.ts';
import type { Respelling } from './writes.ts';
import { respellings } from './writes.ts';

/** A file whose columns cannot be told yet, so that nothing more is looked at. */
export interface Stopped {
  stopped: Hold[];
  edit: PlannedEdit;
  absent?: string[];
}

/** All that is known of a file. */
export interface Evidence {
  /** With the stage as its repairs give it. */
  inputs: CompareInputs;
  /** All of its columns, those that are only rescued, and the known ones that it lacks. */
  inFile: ColumnPlan[];
  rescued: ColumnPlan[];
  absent: string[];
  drift: Drift[];
  rejects: Rejects;
  outflow: Outflow;
  edit: PlannedEdit;
  /** What its layout, columns and keys call for. */
  holds: Hold[];
  warnings: string[];
  overlap: Overlap;
  repairs: Reviewed;
  respelling: Respelling;
  byFile: Awaited<ReturnType<typeof rejectsByFile>>;
  isMasked: boolean;
  misplaced?: Misplaced;
  /** A file whose time or sender keeps it out of the batch. */
  oddFile?: number;
  /** These are absent if a hold keeps its rows from moving at all. */
  moving?: Movement;
  effects?: Effects;
  tested?: Findings;
  judged?: Judged;
}

async function stopped(inputs: CompareInputs, holds: Hold[]): Promise<Stopped> {
  return { stopped: holds, edit: await planEdit(inputs, [], [], []) };
}

/** What blocks is said first, but for a transform's fault, which follows from the holds before it. */
function leads({ approvable, kind }: Hold): boolean {
  return !approvable && kind !== 'transform-fails';
}

/** Each file of a batch or a delivery has its own trailer. An empty part needs none. */
function incompleteHolds({ layout, files, memory, together }: CompareInputs): Hold[] {
  return files
    .filter(({ rows }) => !together || rows !== 0)
    .flatMap(({ layout: { trailer, members, sheet, secondTable } }) =>
      completenessHolds({ ...layout, trailer, members, sheet, secondTable }, memory.last),
    );
}

export async function gather(given: CompareInputs): Promise<Evidence | Stopped> {
  const { feed, layout, known } = given;
  const frozen = feed.onDrift === 'ignore' && known.length > 0;
  const { names: sent, holds: unplaced } = await nameColumns(given);
  const unreadable = layout.hold ? [layout.hold] : lostHeader(given, withoutPath(given, sent));
  if (unreadable.length > 0) return stopped(given, unreadable);
  const repaired = await applyRepairs({ inputs: given, names: sent });
  if (repaired.fault) return stopped(given, [repaired.fault]);
  let { inputs } = repaired;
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
  if (exposed.length > 0) return { ...(await stopped(inputs, exposed)), absent: lacking.map(({ name }) => name) };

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
  const dated = await withFileTimes(inputs, outflow, rejects);
  inputs = dated.inputs;
  const misplaced = await findMisplaced(inputs);
  const gaps = { absent: absent.map(({ name }) => name), news: missing };
  const { movement, holds: modeHolds } = await planMovement(inputs, { outflow, rejects, rescued }, gaps);
  const edit = await planEdit(inputs, outflow.columns, plans, missing);
  edit.edit.misfits = feed.transformSql ? undefined : rejects.misfits;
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
    ...takenHolds(inputs, unpaired, lacking),
    ...(await otherAliasHolds(inputs, unpaired)),
    ...absent.flatMap((one) => missingHold(one, feed)),
    ...plans.flatMap(readingHolds),
    ...saltHolds(inputs),
    ...apart.holds,
    ...rejects.holds,
    ...edit.holds,
    ...outflowHolds(inputs, outflow, fromOutput, missing),
    ...modeHolds,
    ...dated.holds,
    ...(misplaced?.holds ?? []),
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
  const crossing = moving && effects ? await crossingHolds(inputs, moving, edit, effects.counts) : [];
  const tested = moving && effects?.oddFile === undefined ? await testLoad(inputs, moving, edit) : undefined;
  const judged =
    moving && !isWorkTable(feed.target)
      ? await findAnomalies(
          inputs,
          inFile,
          fileKeys,
          repaired.applied.map(({ column }) => column),
        )
      : undefined;
  const repairs = await reviewRepairs(
    repaired,
    drift,
    judged,
    moving && outflow.numbered ? { movement: moving, edit } : undefined,
  );
  return {
    ...{
      inputs,
      inFile,
      rescued,
      drift,
      rejects,
      outflow,
      edit,
      overlap,
      repairs,
      moving,
      effects,
      tested,
      judged,
    },
    absent: lacking.map(({ name }) => name),
    warnings: [...twin.warnings, ...apart.warnings],
    respelling: await respellings(inputs, edit),
    byFile: await rejectsByFile(inputs, rejects),
    holds: [...holds, ...crossing],
    misplaced,
    oddFile: misplaced?.oddFile ?? (await oddNewcomer(inputs, inFile)),
    isMasked: concealed.isMasked,
  };
}
