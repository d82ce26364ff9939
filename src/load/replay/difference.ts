import { quote } from '../../model/object-names.ts';
import type { Row, Warehouse } from '../../model/ports/warehouse.ts';
import type { ExampleRow, Replay } from '../../model/replay.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { sameKey } from '../commit/modes/plan.ts';
import { identityOf, liveAsAfter, resultOf, type Sides } from './result.ts';

const EXAMPLES = 3;
const UNSHOWN = ['_LOAD_ID', '_LOADED_AT'];

/** The rows that a replay would add, remove and change, with a few of each. */
export async function differenceOf(warehouse: Warehouse, sides: Sides): Promise<NonNullable<Replay['difference']>> {
  const { dialect, after } = sides;
  const identity = identityOf(sides);
  const columns = after.filter(
    (column) => identity.includes(column) || !isOwnColumn(column.name) || column.name === '_VALID_TO',
  );
  const list = columns.map(
    ({ name, type }) => `${type.kind === 'other' ? dialect.toText(quote(name), type) : quote(name)} AS ${quote(name)}`,
  );
  const rowsOf = (relation: string): string => `SELECT ${list.join(', ')} FROM ${relation} AS R`;
  const [live, result] = [rowsOf(liveAsAfter(sides)), rowsOf(resultOf(sides))];
  const on = identity.length > 0 ? sameKey(identity, 'O', 'N') : 'O."_OLD" = N."_NEW"';
  const values = (side: string): string[] =>
    columns.map(({ name }, index) => `${side}.${quote(name)} AS ${side}${index}`);
  const pairs = `SELECT CASE WHEN O."_OLD" IS NULL THEN 'added' WHEN N."_NEW" IS NULL THEN 'removed' ELSE 'changed' END AS "KIND",
      ${[...values('O'), ...values('N')].join(', ')}
    FROM (SELECT *, 1 AS "_OLD" FROM (${live} EXCEPT ${result}) AS D) AS O
    FULL JOIN (SELECT *, 2 AS "_NEW" FROM (${result} EXCEPT ${live}) AS D) AS N ON ${on}`;
  const rows = await warehouse.query(`SELECT *, COUNT(*) OVER (PARTITION BY "KIND") AS "TOTAL" FROM (${pairs}) AS P
    QUALIFY ROW_NUMBER() OVER (PARTITION BY "KIND" ORDER BY O0, N0) <= ${EXAMPLES}`);
  const of = (kind: string): Row[] => rows.filter(({ KIND }) => KIND === kind);
  const total = (kind: string): number => Number(of(kind)[0]?.TOTAL ?? 0);
  const shown = (row: Row, side: string): ExampleRow =>
    Object.fromEntries(
      columns.flatMap(({ name }, index) => (UNSHOWN.includes(name) ? [] : [[name, row[`${side}${index}`] ?? null]])),
    );
  return {
    rowsAdded: total('added'),
    rowsRemoved: total('removed'),
    rowsChanged: total('changed'),
    added: of('added').map((row) => shown(row, 'N')),
    removed: of('removed').map((row) => shown(row, 'O')),
    changed: of('changed').map((row) => ({ before: shown(row, 'O'), after: shown(row, 'N') })),
  };
}
