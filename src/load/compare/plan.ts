// From the evidence to the plan. It asks the warehouse nothing.

import type { NewRows } from '../../checks/data/company.ts';
import { commentStatements } from '../../checks/descriptions.ts';
import type { Drift, TypedName } from '../../model/columns.ts';
import { statedTime } from '../../model/file-time.ts';
import type { FailedTest, Load, RowCounts } from '../../model/records.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { trailerWarnings } from '../../schema/completeness.ts';
import type { FeedMemory, Manner, TargetMemory } from '../../schema/memory.ts';
import { lossWarnings } from '../../schema/value-notes.ts';
import type { Reading } from '../../schema/values/reading.ts';
import type { CompareInputs } from '../inputs.ts';
import { isMixed } from './crossing.ts';
import { readingActions } from './drift.ts';
import type { Evidence, Stopped } from './gather.ts';
import type { Habits } from './notable.ts';
import { feedMemoryAfter, mannerOf, readingsAfter, targetMemoryAfter } from './remember.ts';
import type { PlannedEdit } from './table-edit.ts';
import { outdatesReplaced, type Writes, writesOf } from './writes.ts';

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
  readings?: Record<string, Reading>;
  counts?: RowCounts;
  /** `written` for each file of a batch, where that may differ. */
  writtenByFile?: string[][];
  failedTests?: FailedTest[];
  /** For the tests of its group's other feeds. */
  newRows?: NewRows;
  /** The COMMENT statements that the feed's descriptions call for. */
  comments?: string[];
  feedMemory: FeedMemory;
  targetMemory: TargetMemory;
  /** The ledger's earlier loads into this table no longer stand. */
  startsAfresh: boolean;
  /** Its `asOf` puts it elsewhere among the loads, so it is taken again as having arrived then. */
  placedAt?: string;
  /** For a stage of several files, what each one's record says of its own. */
  records?: (Partial<Load> & { profile?: string })[];
  /** The index of the first file that must go alone. */
  oddFile?: number;
}

function stagedColumns({ known }: CompareInputs, plans: ColumnPlan[]): TypedName[] {
  const columns = new Map(known.map(({ name, type }) => [name, type]));
  for (const { name, typing } of plans) columns.set(name, typing.type);
  return [...columns].map(([name, type]) => ({ name, type }));
}

function firstOf(indexes: (number | undefined)[]): number | undefined {
  return indexes.filter((index) => index !== undefined).sort((a, b) => a - b)[0];
}

/** The file commits only once its questions have been approved. */
function answersAfter({ inputs, holds, repairs }: Evidence): FeedMemory['answers'] {
  const asked = holds.flatMap(({ kind }) => (kind === 'omitted' || kind === 'scope' ? kind : []));
  const given = [...new Set([...asked, ...(repairs.asked ?? [])])].map((question) => ({
    question,
    load: inputs.state.id,
  }));
  return given.length > 0 ? [...(inputs.memory.answers ?? []), ...given] : inputs.memory.answers;
}

export function planLoad(evidence: Evidence, habits: Habits): Comparison {
  const { inputs, inFile, rescued, drift, rejects, outflow, edit, overlap, repairs, respelling, byFile } = evidence;
  const { moving, effects, tested, judged } = evidence;
  const { feed, layout, memory, history } = inputs;
  const { plans } = rejects;
  const writes = moving && writesOf(inputs, moving, edit, effects?.counts, evidence.isMasked);
  const fed = [...new Set([...(history.targetMemory.fed ?? []), ...outflow.columns.map(({ name }) => name)])];
  const columns = [...(inputs.table?.columns ?? []), ...edit.edit.after.slice(edit.edit.before.length)];
  const { news, marks } = habits;
  const [common, each] = habits.areUsual ? [[], habits.warnings] : [habits.warnings, []];
  const findings = [
    ...repairs.warnings,
    ...evidence.warnings,
    ...overlap.warnings,
    ...(history.predates ? [`The file is dated before ${history.predates}, so it counts as the older one.`] : []),
    ...trailerWarnings(layout, memory.last),
    ...(effects?.warnings ?? []),
    ...plans.flatMap(lossWarnings),
  ];
  return {
    ...edit,
    drift,
    absent: evidence.absent,
    holds: [repairs, evidence, respelling, effects, tested, judged].flatMap((found) => found?.holds ?? []),
    actions: [
      ...edit.actions,
      ...repairs.actions,
      ...respelling.actions,
      ...overlap.actions,
      ...(tested?.actions ?? []),
      ...readingActions(drift, rescued, rejects.count, feed.key.length > 0),
    ],
    warnings: [...findings, ...common, ...(tested?.warnings ?? [])],
    notable: [...findings, ...news, ...(effects?.byFile ?? []).flatMap(({ warnings }) => warnings)],
    rowsRejected: rejects.count,
    counts: effects?.counts,
    ...writes,
    writtenByFile: effects?.silent?.map((silent) => {
      const kept = [...silent, ...(moving?.untouched ?? []), ...(moving?.partial ?? [])];
      return (moving?.outflow.columns ?? []).map(({ name }) => name).filter((name) => !kept.includes(name));
    }),
    statements: writes ? [...writes.statements, ...overlap.statements] : [],
    respells: respelling.respells,
    manner: mannerOf(inputs, inFile),
    readings: readingsAfter(inputs, inFile),
    records: inputs.files.map((file, at) => ({
      ...(feed.asOf && { asOf: statedTime(file) }),
      ...byFile.records?.[at],
      ...effects?.byFile?.[at],
      ...judged?.records[at],
      ...(each.length > 0 &&
        (at === 0 || !inputs.together) && { warnings: [...(effects?.byFile?.[at]?.warnings ?? []), ...each] }),
      ...(at === 0 && { repairs: repairs.repairs }),
    })),
    placedAt: evidence.misplaced?.arrivedAt,
    oddFile: firstOf([evidence, repairs, byFile, effects, judged, habits].map((found) => found?.oddFile)),
    failedTests: tested?.failedTests,
    newRows: tested?.newRows,
    comments: commentStatements(feed, columns, !inputs.table),
    feedMemory: {
      ...feedMemoryAfter(inputs, inFile, drift, marks, feed.transformSql ? stagedColumns(inputs, plans) : undefined),
      repairs: repairs.stored,
      answers: answersAfter(evidence),
    },
    targetMemory: {
      ...targetMemoryAfter(inputs, plans, outdatesReplaced(inputs, edit, plans)),
      fed,
      mixed: isMixed(inputs) || undefined,
      excused: writes?.placed ? history.targetMemory.excused : tested?.excused,
      ...(!writes?.placed && tested?.tested && { tested: { ...history.targetMemory.tested, ...tested.tested } }),
      leftEmpty: (writes?.placed ? history.targetMemory.leftEmpty : effects?.empties) || undefined,
    },
    startsAfresh: !inputs.table || history.emptied,
  };
}

export function planNothing({ history }: CompareInputs, { stopped, edit, absent }: Stopped): Comparison {
  const { feedMemory, targetMemory } = history;
  const nothing = { drift: [], warnings: [], rowsRejected: 0, statements: [], startsAfresh: false };
  return { ...edit, ...nothing, holds: stopped, absent, feedMemory, targetMemory };
}
