import type { TypedName } from '../../model/columns.ts';
import { SqlError } from '../../model/errors.ts';
import { quote } from '../../model/object-names.ts';
import type { Row } from '../../model/ports/warehouse.ts';
import type { DataTest } from '../../model/project-files.ts';
import type { FailedTest } from '../../model/records.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { blaming } from '../mistakes.ts';
import { type Beside, besideName } from './company.ts';
import { FILE_ROW, FROM_FILE, type Judged, TURN, UNIT } from './judged.ts';
import { type Bench, JUDGED, type TestQuery, testQuery } from './queries.ts';

const SHOWN_ROWS = 10;
/** The ledger keeps the rows that are shown, so a long value is cut. */
const LONGEST_VALUE = 200;

async function statement(
  { warehouse, judged, beside = [] }: Bench,
  select: string,
  needs: TypedName[],
): Promise<string> {
  const columns = judged.columns.filter((column) => needs.includes(column));
  const marks = [FROM_FILE, FILE_ROW, ...(judged.isOverTime ? [UNIT, TURN] : [])];
  const read = beside.filter((other) => select.includes(besideName(other)));
  const around = Object.fromEntries(read.map((other) => [besideName(other), other.columns]));
  const translated = await warehouse.translate(select, { ...around, [JUDGED]: [...columns, ...marks] });
  const others = read.map((other) => `"${besideName(other)}" AS (${other.select}),\n`).join('');
  return `WITH ${others}"${JUDGED}" AS (${judged.select(columns)})\n${translated}`;
}

async function counts(bench: Bench, queries: TestQuery[]): Promise<number[]> {
  const select = `SELECT ${queries.map(({ count }, index) => `(${count}) AS N${index}`).join(',\n')}`;
  const needs = queries.flatMap((query) => query.needs);
  const [row = {}] = await bench.warehouse.query(await statement(bench, select, needs));
  return queries.map((_, index) => Number(row[`N${index}`]));
}

function meets(count: number, condition = '>0'): boolean {
  const limit = Number(/\d+/.exec(condition)?.[0]);
  if (/!=|<>/.test(condition)) return count !== limit;
  return condition.includes(count === limit ? '=' : count > limit ? '>' : '<');
}

function severityOf(test: DataTest, count: number): FailedTest['severity'] | undefined {
  if (test.severity === 'error' && meets(count, test.errorIf)) return 'error';
  return meets(count, test.warnIf) ? 'warn' : undefined;
}

function shown(
  { [FROM_FILE.name]: fromFile, [FILE_ROW.name]: row, ...rest }: Row,
  all: boolean,
): FailedTest['rows'][0] {
  const values = Object.entries(rest)
    .filter(([name]) => all || !isOwnColumn(name) || (name === '_SOURCE_FILE' && !fromFile))
    .map(([name, value]) => [name, typeof value === 'string' ? value.slice(0, LONGEST_VALUE) : value]);
  return {
    inFile: all ? undefined : fromFile === true,
    row: row ? Number(row) : undefined,
    values: Object.fromEntries(values),
  };
}

const label = ({ at, name }: DataTest): string => `${at}: the test ${name} cannot run`;

/** Throws `TestMistake` if the test names something that is not there. It reads no rows. */
export function compileDataTest(bench: Bench, test: DataTest): Promise<void> {
  return blaming(label(test), async () => {
    const { count, needs } = await testQuery(bench, test);
    await bench.warehouse.columnsOf(await statement(bench, `SELECT (${count}) AS N`, needs));
  });
}

/** The tests that fail. One query counts for them all, and each that fails takes another for its rows. */
export async function runDataTests(bench: Bench, tests: DataTest[]): Promise<FailedTest[]> {
  const cases: { test: DataTest; query: TestQuery }[] = [];
  for (const test of tests) cases.push({ test, query: await blaming(label(test), () => testQuery(bench, test)) });
  const queries = cases.map(({ query }) => query);
  const found = await counts(bench, queries).catch(async (error: unknown) => {
    if (!(error instanceof SqlError)) throw error;
    // The warehouse does not say which test it refused.
    const each: number[] = [];
    for (const { test, query } of cases) each.push(...(await blaming(label(test), () => counts(bench, [query]))));
    return each;
  });

  const failed: FailedTest[] = [];
  for (const [index, { test, query }] of cases.entries()) {
    const failures = found[index] ?? 0;
    const severity = severityOf(test, failures);
    if (!severity) continue;
    const rows = await blaming(label(test), async () =>
      bench.warehouse.query(await statement(bench, `${query.rows} LIMIT ${SHOWN_ROWS}`, bench.judged.columns)),
    );
    const { name, kind } = test;
    failed.push({
      name,
      kind,
      columns: query.tested,
      severity,
      failures,
      rows: rows.map((row) => shown(row, !('columns' in test))),
    });
  }
  return failed;
}

/** The first `limit` rows from a file that fail a test of columns, with their loads where the table records those. */
export async function offendersInFile(
  bench: Bench,
  test: DataTest,
  limit: number,
): Promise<{ row: number; load?: string }[]> {
  const { judged, warehouse } = bench;
  return blaming(label(test), async () => {
    const { rows, needs } = await testQuery(bench, test);
    const load = judged.columns.filter(({ name }) => name === '_LOAD_ID');
    const [row, names] = [quote(FILE_ROW.name), [FILE_ROW, ...load].map(({ name }) => quote(name))];
    const select = `SELECT ${names.join(', ')} FROM (${rows}) AS O WHERE ${quote(FROM_FILE.name)} ORDER BY ${row} LIMIT ${limit}`;
    const found = await warehouse.query(await statement(bench, select, [...needs, ...load]));
    return found.map((one) => ({ row: Number(one[FILE_ROW.name]), load: one._LOAD_ID?.toString() }));
  });
}

/** Whether the test's `failures` are no more than in the `earlier` rows, and each has a key and values that failed there too. */
export async function failsAsBefore(
  bench: Bench,
  test: DataTest,
  failures: number,
  earlier: { rows: Judged; keys: TypedName[]; beside?: Beside[] },
): Promise<boolean> {
  const sides = [bench, { ...bench, judged: earlier.rows, beside: earlier.beside }];
  return blaming(label(test), async () => {
    const offenders: string[] = [];
    for (const side of sides) {
      const query = await testQuery(side, test);
      if (side !== bench && ((await counts(side, [query]))[0] ?? 0) < failures) return false;
      const names =
        'columns' in test
          ? [...new Set([...earlier.keys.map(({ name }) => name), ...query.tested])].map(quote).join(', ')
          : '*';
      offenders.push(`SELECT ${names} FROM (${await statement(side, query.rows, side.judged.columns)}) AS O`);
    }
    return (
      (await bench.warehouse.query(`SELECT 1 AS ONE FROM (${offenders.join(' EXCEPT ')}) AS N LIMIT 1`)).length === 0
    );
  });
}
