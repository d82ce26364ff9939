import type { Cell } from '../../../../model/ports/warehouse.ts';
import { cellOf } from '../../cells.ts';
import type { Statement } from '../compiler.ts';
import { parseQuery } from '../grammar/query.ts';
import { isJson, storable } from '../types/values.ts';

/** JSON laid out as Snowflake prints it, with keys in order and numbers as they were. */
function prettyJson(json: Cell): Cell {
  if (typeof json !== 'string') return json;
  const tagged = json.replace(/"((?:[^"\\]|\\.)*)"|-?\d[\d.eE+-]*|-?Infinity|NaN/g, (all, text?: string) =>
    text === undefined ? `"n${all}"` : `"s${text}"`,
  );
  const sorted = (_: string, value: unknown): unknown =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  return JSON.stringify(JSON.parse(tagged), sorted, 2).replace(
    /"([ns])((?:[^"\\]|\\.)*)"/g,
    (_, tag: string, text: string) => (tag === 'n' ? text : `"${text}"`),
  );
}

export const selectRows: Statement = async (cursor, scriptState) => {
  const query = parseQuery(cursor);
  const { sql, columns } = query(await scriptState.scope(cursor));
  const result = await scriptState.objects.engine.read(sql);
  const json = columns.map(({ type }) => isJson(type));
  return {
    columns: columns.map(({ name, type }) => ({ name, type: storable(type).kind })),
    rows: result.getRows().map((row) => row.map((value, i) => (json[i] ? prettyJson(cellOf(value)) : cellOf(value)))),
  };
};
