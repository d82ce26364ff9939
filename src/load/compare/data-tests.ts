import { type NewRows, newRowsOf, runnable } from '../../checks/data/company.ts';
import { asItIs, type Judged } from '../../checks/data/judged.ts';
import { outcomesOf } from '../../checks/data/outcomes.ts';
import { dataTestsOf } from '../../feeds/feed-of.ts';
import { isWorkTable } from '../../ledger/work-table.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Hold } from '../../model/hold.ts';
import { question } from '../../model/hold.ts';
import type { FailedTest } from '../../model/records.ts';
import { placeOfRow } from '../../model/row-lines.ts';
import type { Config } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';
import { counted, quoted, shorten } from '../../model/text.ts';
import type { TargetMemory } from '../../schema/memory.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { sensitivity } from '../../schema/sensitive.ts';
import { isBatch, type Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import type { StagedFile } from '../staged-files.ts';
import { ROWS_PER_FILE } from '../values/stage-columns.ts';
import { stagedRow } from '../values/staged-lines.ts';
import { afterLoad, asEdited, duringBatch } from './after-load.ts';
import type { PlannedEdit } from './table-edit.ts';

const EXAMPLES = 3;

export interface Findings {
  failedTests?: FailedTest[];
  holds: Hold[];
  actions: string[];
  warnings: string[];
  /** How many rows fail each `error` test once these rows are in, which a person must have approved for that. */
  excused?: Record<string, number>;
  tested?: TargetMemory['tested'];
  newRows?: NewRows;
}

/** The table's rows as they are, and which of its failures hold nothing. */
export interface Earlier {
  rows: Judged;
  keys: TypedName[];
  excused?: Record<string, number>;
  /** No failure that is there already holds, approved or not. */
  onlyNew?: boolean;
}

/** The failure in a sentence. It goes to Slack, so it quotes few values, and none of a sensitive column. */
function sentence({ name, columns, failures, rows }: FailedTest, config: Config, files: StagedFile[] = []): string {
  const isSensitive = sensitivity(config);
  const examples = rows.slice(0, EXAMPLES).map(({ inFile, row, values }) => {
    const names = columns.length > 0 ? columns : Object.keys(values).filter((column) => !isOwnColumn(column));
    const cells = names.slice(0, 4).map((column) => {
      const value = values[column] ?? values[column.toUpperCase()] ?? null;
      const text = value === null ? 'NULL' : isSensitive(column) ? '(hidden)' : quoted(shorten(String(value), 40));
      return columns.length === 1 ? text : `${column} ${text}`;
    });
    const place = row ? `${stagedRow(files, row)}: ` : inFile === false ? 'already in the table: ' : '';
    return place + cells.join(', ');
  });
  const more = failures > examples.length ? ['…'] : [];
  const listed = examples.length > 0 ? ` (${[...examples, ...more].join('; ')})` : '';
  const blameless = rows[0]?.inFile === false ? ', none of them from this file' : '';
  return `the test ${name} fails for ${counted(failures, 'row')}${blameless}${listed}`;
}

function withLines(test: FailedTest, files: StagedFile[] = []): FailedTest {
  const lineOf = (staged: number): number | undefined => {
    const place = placeOfRow(files[Math.floor(staged / ROWS_PER_FILE)]?.layout.sections, staged % ROWS_PER_FILE);
    return place?.byRecord ? undefined : place?.line;
  };
  return { ...test, rows: test.rows.map((one) => ({ ...one, line: one.row && lineOf(one.row) })) };
}

/** Runs the feed's data tests on the table as it would be after the load, and shows those rows to its group. */
export async function testLoad(given: CompareInputs, movement: Movement, planned: PlannedEdit): Promise<Findings> {
  const findings = await testOwn(given, movement, planned);
  if (!given.company) return findings;
  const inputs: CompareInputs = given.late ? { ...given, late: 'blind' } : given;
  const { table, before, after } = planned.edit;
  const rows = `(${afterLoad(inputs, movement, planned, 'all').select(after)})`;
  return { ...findings, newRows: newRowsOf(table, after, before, rows, asEdited(inputs, planned, movement)) };
}

async function testOwn(given: CompareInputs, movement: Movement, edit: PlannedEdit): Promise<Findings> {
  // A late file's job tests the very rows. Here, ahead of any DDL, only those are tested that are sure to stay.
  if (given.late === 'placed' && given.feed.deleteWhen) return { holds: [], actions: [], warnings: [] };
  const inputs: CompareInputs = given.late ? { ...given, late: 'blind' } : given;
  const { feed, history } = inputs;
  const { before, after } = edit.edit;
  const rows = asItIs(feed.target, after, feed, {
    from: `${asEdited(inputs, edit, movement)} AS R`,
    present: before.map(({ name }) => name),
  });
  const isOverTime = isBatch(inputs) && !strategyOf(feed).onlyAppends;
  return judgeRows(inputs, async () => (isOverTime ? duringBatch : afterLoad)(inputs, movement, edit), {
    rows,
    keys: movement.keys,
    excused: history.targetMemory.excused,
  });
}

/** Without tests it costs nothing. A replay's rows are judged once, when they are all there. */
export async function judgeRows(
  {
    warehouse,
    config,
    feed,
    files,
    company,
  }: Pick<CompareInputs, 'warehouse' | 'config' | 'feed'> & Partial<CompareInputs>,
  rows: () => Promise<Judged>,
  earlier: Earlier,
): Promise<Findings> {
  const tests = isWorkTable(feed.target) ? [] : runnable(dataTestsOf(config, feed), company);
  if (tests.length === 0) return { holds: [], actions: [], warnings: [] };
  const [judged, { failsAsBefore, runDataTests }] = await Promise.all([rows(), import('../../checks/data/run.ts')]);
  const bench = { warehouse, config, feed: feed.name, judged, beside: company?.beside.map(({ after }) => after) };
  const before = { ...earlier, beside: company?.beside.map((other) => other.before) };
  const all = await runDataTests(bench, tests);
  const failed: FailedTest[] = [];
  const excused: Record<string, number> = {};
  for (const found of all) {
    const { name, failures, severity } = found;
    const test = tests.find((one) => one.name === name);
    const isApproved = failures <= (earlier.excused?.[name] ?? 0);
    const isOld =
      severity === 'error' &&
      test &&
      (isApproved || earlier.onlyNew) &&
      (await failsAsBefore(bench, test, failures, before));
    if (!isOld) failed.push(withLines(found, files));
    if (severity === 'error' && (isApproved || !isOld)) excused[name] = failures;
  }
  const of = (severity: FailedTest['severity']): FailedTest[] => failed.filter((test) => test.severity === severity);
  return {
    excused: Object.keys(excused).length > 0 ? excused : undefined,
    tested: { [feed.name]: outcomesOf(tests, all) },
    failedTests: failed.length > 0 ? failed : undefined,
    holds: of('error').map((test) => question('test', test.name, sentence(test, config, files))),
    actions: of('error').map(({ name }) => `Load the file although the test ${name} fails.`),
    warnings: of('warn').map((test) => `${sentence(test, config, files).replace(/^t/, 'T')}.`),
  };
}
