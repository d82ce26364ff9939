// Which of the table's rows a file speaks for. A scope of columns is also part of the feed's key or slices.
import { loadsOfFeed } from '../../ledger/senders.ts';
import { quote } from '../../model/object-names.ts';
import { type Compared, comparedIn, listOf, type Movement, withUnits } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { sourcesOf } from './key-columns.ts';

/** A SELECT of the columns of `unit`, if the path gives them all, so that a file with no rows still has its scope. */
export function statedUnits(
  inputs: CompareInputs,
  { rejects }: Pick<Movement, 'rejects'>,
  unit: Compared[],
): string | undefined {
  const { warehouse, fromPath, files, together } = inputs;
  const { dialect } = warehouse;
  if (!fromPath || unit.length === 0 || (files.length > 1 && !together)) return undefined;
  const sources = sourcesOf(inputs, rejects.plans);
  const given = unit.flatMap(({ name, type }, at) => {
    const plan = rejects.plans.find((one) => one.name === sources(name).same);
    const values = fromPath.columns.find(({ column }) => column === plan?.name)?.values;
    if (!plan || !values) return [];
    const text = `CAST(V${at} AS ${dialect.type({ kind: 'text' })})`;
    // With no rows there is no profile, and the path's text is then read as the warehouse would.
    const isBare = plan.profile.tallies.length === 0 || plan.typing.type.kind !== type.kind;
    const value =
      type.kind === 'text' ? text : isBare ? dialect.tryCast(text, type) : convert(dialect, text, plan.typing).value;
    return { values, sql: `${value} AS ${quote(name)}` };
  });
  if (given.length < unit.length) return undefined;
  const literal = (value: string | null = null): string => (value === null ? 'NULL' : dialect.literal(value));
  const rows = new Set(files.map((_, at) => `(${given.map(({ values }) => literal(values[at])).join(', ')})`));
  const names = unit.map((_, at) => `V${at}`).join(', ');
  return `SELECT ${given.map(({ sql }) => sql).join(', ')} FROM (VALUES ${[...rows].join(', ')}) AS P (${names})`;
}

/** Nothing, if the file speaks for the whole table. `columns` are the scope's. */
export function scopeOf(inputs: CompareInputs, movement: Movement, columns: Compared[]): Movement['scope'] {
  const { warehouse, feed } = inputs;
  if (feed.scope === 'feed') return { rows: loadsOfFeed(warehouse.dialect, feed.name), on: 'T."_LOAD_ID" = D."ID"' };
  if (!movement.listed || columns.length === 0) return undefined;
  const own = withUnits(movement.listed, columns, statedUnits(inputs, movement, columns));
  return {
    columns,
    rows: `SELECT DISTINCT ${listOf(columns)} FROM (${own}) AS U`,
    on: columns.map((column) => `${comparedIn('T', column)} = D.${quote(column.name)}`).join(' AND '),
  };
}
