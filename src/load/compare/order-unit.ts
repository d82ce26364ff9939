// A sender who changes the unit or the precision of `orderBy` makes new rows look old, or old ones new.
import { byHand, type Hold, question } from '../../model/hold.ts';
import { quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { strategyOf } from '../../model/strategy.ts';
import { quoted } from '../../model/text.ts';
import { isDated, isNumeric } from '../../schema/values/fit.ts';
import { currentRows } from '../commit/modes/history.ts';
import { isBatch, listOf, type Movement, sameKey } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { type Order, ranked } from '../values/instants.ts';
import { fileIndexSql } from '../values/stage-columns.ts';
import { cases } from '../values/text-sql.ts';
import { asEdited } from './after-load.ts';
import type { PlannedEdit } from './table-edit.ts';

/** Seconds since 1970 have passed this, and so has any date with a time that is written as one number. */
const CLOCK_FROM = 1e9;

/** SQL over the file's value `V` and the table's `W`. */
interface Tests {
  /** The least unit that a value is written in, as a number that grows with its precision. */
  precision(value: string): string;
  /** `V` is `W` in a larger unit, or cut to the precision `P`. */
  coarser: string;
  /** `V` is in a smaller unit. */
  finer: string;
}

function numberTests(): Tests {
  const zeros = [9, 6, 3, 0].map((digits) => [digits, `1${'0'.repeat(digits)}`] as const);
  const ratios = [1e3, 1e6, 1e9].map((ratio) => `V / ${ratio} BETWEEN W * 0.8 AND W * 1.2`);
  const cuts = zeros.map(
    ([digits, unit]) => `(P = ${9 - digits} AND W - V < ${unit} AND W / ${unit} >= ${CLOCK_FROM})`,
  );
  return {
    precision: (value) =>
      cases(
        zeros.map(([digits, unit]) => [`MOD(${value}, ${unit}) = 0`, `${9 - digits}`]),
        '10',
      ),
    coarser: `(W >= ${CLOCK_FROM} AND V > 0 AND V < W / 50) OR (V < W AND (${cuts.join(' OR ')}))`,
    finer: `W >= ${CLOCK_FROM} AND (${ratios.join(' OR ')})`,
  };
}

/** Both values are `YYYY-MM-DD HH:MM:SS.fffffffff`, and a precision is a length of that. */
function timeTests(): Tests {
  const lengths = [10, 16, 19, 23, 26];
  const endsAt = (value: string, length: number): string => `RTRIM(SUBSTR(${value}, ${length + 1}), ' :.0') = ''`;
  return {
    precision: (value) =>
      cases(
        lengths.map((length) => [endsAt(value, length), `${length}`]),
        '29',
      ),
    coarser: 'V < W AND LEFT(V, P) = LEFT(W, P)',
    finer: 'FALSE',
  };
}

function comparable(dialect: Dialect, order: Order, value: string): string {
  if (isNumeric(order.type.kind)) return value;
  return ranked(dialect, { ...order, instants: true }, order.instants ? value : dialect.toText(value, order.type));
}

/**
 * The same pairs for a batch, where a key's value `W` may come from an earlier file. It errs towards a doubt, which the
 * file `N` then meets alone.
 */
function batchPairs(dialect: Dialect, { marked, keys }: Movement, order: Order, stored: string): string {
  const list = listOf(keys);
  const value = (alias: string): string => comparable(dialect, order, listOf([order], alias));
  const sent = `SELECT ${listOf(keys, 'S')}, ${fileIndexSql('S."_SOURCE_ROW"')} AS N, ${value('S')} AS V, ${value('T')} AS K
FROM (${marked}) AS S LEFT JOIN ${stored} AS T ON ${sameKey(keys, 'T', 'S')} WHERE ${listOf([order], 'S')} IS NOT NULL`;
  const soFar = `SELECT *, MAX(V) OVER (PARTITION BY ${list} ORDER BY N, V ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS M FROM (${sent}) AS X`;
  const before = `SELECT N, V, K, FIRST_VALUE(M) OVER (PARTITION BY ${list}, N ORDER BY M NULLS FIRST) AS E FROM (${soFar}) AS X`;
  return `SELECT N, V, GREATEST(COALESCE(E, K), COALESCE(K, E)) AS W FROM (${before}) AS X`;
}

/** Holds a file whose rows would lose to the table's, or win, only for the way that their `orderBy` is written. */
export async function orderUnitHolds(inputs: CompareInputs, movement: Movement, edit: PlannedEdit): Promise<Hold[]> {
  const { warehouse, feed, table } = inputs;
  const { dialect } = warehouse;
  const { order, keys, marked } = movement;
  if (!order || !table || !(order.instants || isNumeric(order.type.kind) || isDated(order.type.kind))) return [];
  const { precision, coarser, finer } = isNumeric(order.type.kind) ? numberTests() : timeTests();
  const all = asEdited(inputs, edit, movement);
  const stored = strategyOf(feed).keepsVersions ? currentRows(all) : all;
  if (isBatch(inputs)) {
    const [doubt] =
      await warehouse.query(`SELECT MIN(N) AS N FROM (SELECT *, MAX(${precision('V')}) OVER (PARTITION BY N) AS P
FROM (${batchPairs(dialect, movement, order, stored)}) AS X) AS X WHERE ${finer} OR ${coarser}`);
    return doubt?.N ? [question('order-unit', order.name, `a file of the batch may have changed ${order.name}`)] : [];
  }
  const [sent, kept] = ['S', 'T'].map((alias) => `${alias}.${quote(order.name)}`) as [string, string];
  const pairs = `SELECT ${comparable(dialect, order, sent)} AS V, ${comparable(dialect, order, kept)} AS W,
  ${dialect.toText(sent, order.type)} AS A, ${dialect.toText(kept, order.type)} AS B
FROM (${marked}) AS S LEFT JOIN ${stored} AS T ON ${sameKey(keys, 'T', 'S')} WHERE ${sent} IS NOT NULL`;
  const measured = `SELECT *, MAX(${precision('V')}) OVER () AS P, MIN(${cases(
    [
      ['W IS NULL', 'NULL'],
      [finer, '1'],
    ],
    '0',
  )}) OVER () AS F FROM (${pairs}) AS X`;
  const [found] = await warehouse.query(
    `SELECT A, B, F FROM (${measured}) AS X WHERE W IS NOT NULL AND (F = 1 OR ${coarser}) LIMIT 1`,
  );
  if (!found) return [];
  const effect = Number(found.F) === 1 ? 'would win whatever their age' : 'would be taken for old ones';
  const finding = `${order.name}, the feed's orderBy, seems to have changed its unit or precision: a key has ${quoted(String(found.A))} where the table has ${quoted(String(found.B))}, so the file's rows ${effect}. Approval compares them as they are`;
  return [
    question(
      'order-unit',
      order.name,
      finding,
      byHand('To compare them rightly, bring both to one unit with a transform, and replay the feed'),
    ),
  ];
}
