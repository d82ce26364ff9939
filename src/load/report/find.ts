// What the worker does for a report, in place of planning the load.

import { dataTestsOf } from '../../feeds/feed-of.ts';
import { rejectedIn } from '../../ledger/unfit-rows.ts';
import type { ModeOf } from '../../model/arrival.ts';
import type { Hold } from '../../model/hold.ts';
import { MOST_PROBLEMS, type Problem } from '../../model/problems.ts';
import { UNLISTED } from '../../model/settings.ts';
import { quoted } from '../../model/text.ts';
import { askOf } from '../../wording/demands.ts';
import type { Check } from '../commit/modes/plan.ts';
import { type Evidence, gather } from '../compare/gather.ts';
import type { CompareInputs } from '../inputs.ts';
import { ROWS_PER_FILE } from '../values/stage-columns.ts';
import { cellProblems, reasonOf } from './cells.ts';
import { clashProblems } from './clashes.ts';
import { WHOLE_FILE } from './places.ts';
import { readsOthers, testProblems } from './tests.ts';

function headerOf({ memories, feed }: CompareInputs, { inFile = [] }: Partial<Evidence>, name: string): string {
  const declared = Object.keys(feed.columns).find((one) => one.toUpperCase() === name);
  return inFile.find((plan) => plan.name === name)?.header || memories.get(name)?.header || declared || name;
}

function headerProblems(evidence: Evidence): Problem[] {
  const { inputs, drift, holds } = evidence;
  const at = { line: inputs.state.layout.sections?.[0]?.header ?? 1, place: 'header' };
  const missing = [
    ...drift.flatMap(({ kind, column }) => (kind === 'missing' ? column : [])),
    ...holds.flatMap(({ kind, subject }) => (kind === 'missing-column' && subject) || []),
  ];
  const isFixed = inputs.feed.onDrift === 'review' || inputs.feed.onDrift === 'fail';
  return [
    ...[...new Set(missing)].map((name) => ({
      ...at,
      column: headerOf(inputs, evidence, name),
      reason: 'The column is missing.',
    })),
    ...drift.flatMap(({ kind, column, from = '', to, ignored }) => {
      if (kind === 'renamed') return { ...at, column: to, reason: `Earlier files call this column ${quoted(from)}.` };
      if (kind !== 'added' || ignored || !isFixed) return [];
      return { ...at, column: headerOf(inputs, evidence, column), reason: 'The column is new, and is not expected.' };
    }),
  ];
}

function fileProblems(
  inputs: CompareInputs,
  evidence: Partial<Evidence>,
  holds: Pick<Hold, 'kind' | 'finding' | 'subject'>[],
): Problem[] {
  return holds.flatMap((hold) => {
    const [reason, plan] = [askOf(hold), evidence.inFile?.find(({ name }) => name === hold.subject)];
    return reason ? { ...WHOLE_FILE, column: plan && headerOf(inputs, evidence, plan.name), reason } : [];
  });
}

function inOrder({ files }: CompareInputs, problems: Problem[]): Problem[] {
  const places = new Map<string | undefined, number>(files.map(({ id }, at) => [id, at]));
  const fileOf = ({ load }: Problem): number => places.get(load) ?? -1;
  return problems.sort((a, b) => fileOf(a) - fileOf(b) || (a.row ?? 0) - (b.row ?? 0)).slice(0, MOST_PROBLEMS + 1);
}

/** The inputs without the tests whose answer would be wrong now. */
function judgeable(given: CompareInputs, { loaded, withOthers }: ModeOf<'report'>): CompareInputs {
  const { config, feed, late } = given;
  const tests = loaded ? [] : dataTestsOf(config, feed).filter((test) => !(withOthers && readsOthers(test)));
  const dataTests = { value: { [feed.configured ? feed.name : UNLISTED]: tests } };
  // A spread would read the project's files, which are read on first use.
  return { ...given, config: Object.create(config, { dataTests }), late: loaded ? undefined : late };
}

export async function findProblems(given: CompareInputs, mode: ModeOf<'report'>): Promise<Problem[]> {
  const { loaded } = mode;
  const evidence = await gather(judgeable(given, mode));
  if ('stopped' in evidence) return loaded ? [] : fileProblems(given, {}, evidence.stopped);
  const { inputs, rejects, holds, repairs, effects, judged } = evidence;
  const isFromPath = ({ plan }: Check): boolean => plan.index >= (inputs.fromPath?.width ?? Number.POSITIVE_INFINITY);
  const checks = (rejects.failing ?? []).filter((check) => !isFromPath(check));
  const misnamed = (rejects.failing ?? []).filter(isFromPath).map((check) => ({
    ...WHOLE_FILE,
    reason: `The ${check.plan.header} in the file's name or folder cannot be read. ${reasonOf(check)}`,
  }));
  const ofRows = [...(await clashProblems(evidence)), ...(await testProblems(evidence, given.config, mode))];
  if (loaded) {
    // The settings or the table may have changed, and a row that did load has no problem.
    const ids = inputs.files.map(
      ({ id }, at) =>
        `SELECT ${at * ROWS_PER_FILE} + "SOURCE_ROW" FROM (${rejectedIn(inputs.warehouse.dialect, id)}) AS R`,
    );
    const stage = loaded.hasRejected
      ? `(SELECT * FROM ${inputs.stage} WHERE "_ROW" IN (${ids.join(' UNION ALL ')}))`
      : inputs.stage;
    return inOrder(inputs, [
      ...(loaded.rowsRejected > 0 ? await cellProblems({ ...inputs, stage }, checks) : []),
      ...ofRows,
    ]);
  }
  const anomalies = (judged?.records ?? []).flatMap((record) => record.anomalies ?? []);
  const found = [
    ...[...holds, ...repairs.holds, ...(effects?.holds ?? [])].filter(({ kind }) => kind !== 'anomaly'),
    ...anomalies.map(({ column, message }) => ({ kind: 'anomaly' as const, subject: column, finding: message })),
  ];
  const whole = [...misnamed, ...fileProblems(inputs, evidence, found), ...headerProblems(evidence)];
  return inOrder(inputs, [...whole, ...(await cellProblems(inputs, checks)), ...ofRows]);
}
