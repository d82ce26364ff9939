import type { Judged } from '../../checks/data/judged.ts';
import { isWorkTable } from '../../ledger/work-table.ts';
import type { Hold } from '../../model/hold.ts';
import { question } from '../../model/hold.ts';
import type { FailedTest } from '../../model/records.ts';
import type { Config } from '../../model/settings.ts';
import { counted, quoted, shorten } from '../../model/text.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { sensitivity } from '../../schema/sensitive.ts';
import type { Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import type { PlannedEdit } from './table-edit.ts';

const EXAMPLES = 3;

export interface Findings {
  failedTests?: FailedTest[];
  holds: Hold[];
  actions: string[];
  warnings: string[];
}

/** The failure in a sentence. It goes to Slack, so it quotes few values, and none of a sensitive column. */
function sentence({ name, columns, failures, rows }: FailedTest, config: Config): string {
  const isSensitive = sensitivity(config);
  const examples = rows.slice(0, EXAMPLES).map(({ inFile, row, values }) => {
    const names = columns.length > 0 ? columns : Object.keys(values).filter((column) => !isOwnColumn(column));
    const cells = names.slice(0, 4).map((column) => {
      const value = values[column] ?? values[column.toUpperCase()] ?? null;
      const text = value === null ? 'NULL' : isSensitive(column) ? '(hidden)' : quoted(shorten(String(value), 40));
      return columns.length === 1 ? text : `${column} ${text}`;
    });
    const place = row ? `row ${row}: ` : inFile === false ? 'already in the table: ' : '';
    return place + cells.join(', ');
  });
  const more = failures > examples.length ? ['…'] : [];
  const listed = examples.length > 0 ? ` (${[...examples, ...more].join('; ')})` : '';
  const blameless = rows[0]?.inFile === false ? ', none of them from this file' : '';
  return `the test ${name} fails for ${counted(failures, 'row')}${blameless}${listed}`;
}

/** Runs the feed's data tests on the table as it would be after the load. */
export function testLoad(inputs: CompareInputs, movement: Movement, edit: PlannedEdit): Promise<Findings> {
  return judgeRows(inputs, async () => (await import('./after-load.ts')).afterLoad(inputs, movement, edit));
}

/** Without tests it costs nothing. A replay's rows are judged once, when they are all there. */
export async function judgeRows(
  { warehouse, config, feed }: Pick<CompareInputs, 'warehouse' | 'config' | 'feed'>,
  rows: () => Promise<Judged>,
): Promise<Findings> {
  const tests = feed.configured && !isWorkTable(feed.target) ? config.dataTests?.[feed.name] : undefined;
  if (!tests?.length) return { holds: [], actions: [], warnings: [] };
  const [judged, { runDataTests }] = await Promise.all([rows(), import('../../checks/data/run.ts')]);
  const failed = await runDataTests({ warehouse, config, feed: feed.name, judged }, tests);
  const of = (severity: FailedTest['severity']): FailedTest[] => failed.filter((test) => test.severity === severity);
  return {
    failedTests: failed.length > 0 ? failed : undefined,
    holds: of('error').map((test) => question('test', test.name, sentence(test, config))),
    actions: of('error').map(({ name }) => `Load the file although the test ${name} fails.`),
    warnings: of('warn').map((test) => `${sentence(test, config).replace(/^t/, 'T')}.`),
  };
}
