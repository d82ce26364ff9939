// A report reads the kept file again in the table's dry lane, so it changes nothing and needs no access to the files.

import { feedNamed } from '../../feeds/feed-of.ts';
import { protects } from '../../formats/screen/columns.ts';
import { type LoadRecord, rejectedRows } from '../../ledger/loads.ts';
import type { ModeOf } from '../../model/arrival.ts';
import type { Session } from '../../model/context.ts';
import { DriftlineError, UsageError } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import { MOST_PROBLEMS, type Problem } from '../../model/problems.ts';
import type { Load, Report } from '../../model/records.ts';
import { counted, grouped } from '../../model/text.ts';
import { askOf, sentence } from '../../wording/demands.ts';
import { runFiles, type Watcher } from '../requests.ts';
import { withOtherParts } from '../retry.ts';
import { WHOLE_FILE } from './places.ts';
import { readsOthers } from './tests.ts';

/** The rejected rows as the ledger has them, each with the first of its problems. */
async function recordedProblems(session: Session, loads: Load[]): Promise<Problem[]> {
  const problems: Problem[][] = [];
  for (const { id, feed } of loads.filter(({ rowsRejected }) => rowsRejected > 0)) {
    // A column may have been protected since.
    const isWithheld = protects(feedNamed(session.config, feed));
    const rows = await rejectedRows(session.warehouse, id, { limit: MOST_PROBLEMS + 1 });
    problems.push(
      rows.map(({ row, line, reason }) => ({
        line: line ?? row,
        place: line ? `line ${line}` : `data row ${row}`,
        row,
        load: id,
        ...(isWithheld ? { withheld: true, reason: 'The row was rejected.' } : { reason: sentence(reason) }),
      })),
    );
  }
  return problems.flat();
}

function modeFor(records: LoadRecord[], hasRejected: boolean): ModeOf<'report'> {
  const [{ load, recipe }] = records as [LoadRecord];
  const rowsRejected = records.reduce((sum, record) => sum + record.load.rowsRejected, 0);
  const failedTests = records.flatMap((record) => record.load.failedTests ?? []);
  // The queue must not have a sender's values.
  const bare = failedTests.map((test) => ({ ...test, rows: test.rows.map((row) => ({ ...row, values: {} })) }));
  if (load.status !== 'loaded')
    return { kind: 'report', withOthers: load.group ? bare.filter(readsOthers) : undefined };
  const loaded = { rowsRejected, hasRejected, failedTests: bare };
  return { kind: 'report', readings: recipe?.readings, manner: recipe?.manner, loaded };
}

/** Every problem of a file, or of all the parts that its feed got with it, in words for its sender. */
export async function reportOn(session: Session, id: string, watcher: Watcher = {}): Promise<Report> {
  const parts = await withOtherParts(session.warehouse, id);
  const { load, stray } = parts.find((record) => record.load.id === id) as LoadRecord;
  if (load.status === 'duplicate') throw new UsageError(`${id} is a duplicate, and was not read. ${load.reason}`);
  if (stray)
    return {
      load,
      problems: [{ ...WHOLE_FILE, reason: 'Its name is not like that of the expected files.' }],
      notes: [],
    };
  const records = parts.filter((record) => record.load.status === load.status && record.load.feed === load.feed);
  const loads = records.map((record) => record.load);
  const recorded = await recordedProblems(session, loads);
  const mode = modeFor(records, recorded.length > 0);
  const { loaded } = mode;
  // A row that a later one with its key has displaced counts as unchanged, and leaves a warning.
  const mayClash = loads.some((one) => one.rowsUnchanged && one.warnings.length > 0);
  const isClean = loaded?.rowsRejected === 0 && loaded.failedTests.length === 0 && !mayClash;
  const canRead =
    records.every(({ kept }) => kept) && displayName(feedNamed(session.config, load.feed).target) === load.table;
  const arrivals = canRead && !isClean ? records.map(({ arrival }) => arrival) : [];
  const read = await runFiles(session, arrivals, mode, { ...watcher, onLoad: undefined });

  const found = read.find(({ problems }) => problems)?.problems;
  const { error, rowsRead = 0 } = read.find((one) => one.error) ?? {};
  if (!found && !loaded && load.status !== 'failed')
    throw new DriftlineError(
      `${load.file} could not be read again: ${error ?? 'it is no longer kept, or its feed has another table.'}`,
    );
  const notes =
    found || isClean || load.error ? [] : ['The file could not be read again, so only what is on record is listed.'];
  for (const { name, failures, rows } of mode.withOthers ?? [])
    if (failures > rows.length)
      notes.push(`${counted(failures, 'row')} fail the test ${name}, and at most ${rows.length} of them are listed.`);
  const explained = new Set(found?.map((one) => `${one.load} ${one.row}`));
  const rest = recorded.filter((one) => !explained.has(`${one.load} ${one.row}`));
  // A file that fails after its rows have been read does so for no fault of its sender's.
  const failure = !found && load.error && rowsRead === 0 ? [{ ...WHOLE_FILE, reason: error ?? load.error }] : [];
  const anomalies = (loaded ? loads : []).flatMap((one) => one.anomalies);
  const unusual = anomalies.map(({ message }) => ({
    ...WHOLE_FILE,
    reason: askOf({ kind: 'anomaly', finding: message }) ?? '',
  }));
  const order = new Map<string | undefined, number>(loads.map((one, at) => [one.id, at]));
  const problems = [...failure, ...unusual, ...(found ?? []), ...rest].sort(
    (a: Problem, b: Problem) => (order.get(a.load) ?? -1) - (order.get(b.load) ?? -1) || (a.row ?? 0) - (b.row ?? 0),
  );
  if (problems.length > MOST_PROBLEMS) notes.push(`Only the first ${grouped(MOST_PROBLEMS)} problems are listed.`);
  if (!found && loaded && loaded.rowsRejected > recorded.length && problems.length <= MOST_PROBLEMS)
    notes.push(`${counted(loaded.rowsRejected - recorded.length, 'rejected row')} are no longer on record.`);
  return { load, problems: problems.slice(0, MOST_PROBLEMS), notes };
}
