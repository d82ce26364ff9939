import { floatText } from '../../model/float-text.ts';
import { quote } from '../../model/object-names.ts';
import type { SqlResult, Warehouse } from '../../model/ports/warehouse.ts';
import { withoutEnding } from '../../sql/transform.ts';

/** A query's rows, in any order. Snowflake sends a float with only ten digits, so floats are asked for again as text. */
export async function exactRows(warehouse: Warehouse, select: string): Promise<SqlResult> {
  const result = await warehouse.run(select);
  const { columns } = result;
  if (!columns.some(({ type }) => type === 'float')) return result;
  const list = columns.map(({ name, type }) =>
    type === 'float' ? `REPLACE(${floatText(quote(name))}, 'nan', 'NaN')` : quote(name),
  );
  const { rows } = await warehouse.run(`SELECT ${list.join(', ')} FROM (${withoutEnding(select)}\n) AS EXACTLY`);
  return { columns, rows };
}
