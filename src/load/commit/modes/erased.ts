// What a file's erased rows still do when it is read again: each deletes its key, or clears its slice.
import type { TypedName } from '../../../model/columns.ts';
import { quote } from '../../../model/object-names.ts';
import type { CompareInputs } from '../../inputs.ts';
import { listOf, type Movement } from './plan.ts';

/** A SELECT of `columns` for the erased rows, in which only `unit` has values. There is none if none was erased by those. */
function erasedUnits(
  { warehouse: { dialect }, layout }: CompareInputs,
  unit: TypedName[],
  columns = unit,
): string | undefined {
  const rows = (layout.erased?.effects ?? []).flatMap((effect) => {
    if (!('values' in effect) || unit.length === 0 || !unit.every(({ name }) => name in effect.values)) return [];
    const values = unit.map(({ name }) => effect.values[name]);
    return `(${[effect.row, ...values.map((value) => (typeof value === 'string' ? dialect.literal(value) : 'NULL'))].join(', ')})`;
  });
  if (rows.length === 0) return undefined;
  const own: Record<string, string> = { _SOURCE_ROW: 'N', _GONE: 'TRUE' };
  const list = columns.map(({ name, type }) => {
    const at = unit.findIndex((one) => one.name === name);
    const text = `CAST(V${at} AS ${dialect.type({ kind: 'text' })})`;
    const value = at < 0 ? (own[name] ?? 'NULL') : type.kind === 'text' ? text : dialect.tryCast(text, type);
    return `${value} AS ${quote(name)}`;
  });
  return `SELECT ${list.join(', ')} FROM (VALUES ${rows.join(', ')}) AS E (${['N', ...unit.map((_, at) => `V${at}`)].join(', ')})`;
}

/** `rows`, a SELECT of the columns of `unit`, with the erased rows' too. */
export function withErasedUnits(inputs: CompareInputs, unit: TypedName[], rows: string): string {
  const erased = erasedUnits(inputs, unit);
  return erased ? `SELECT ${listOf(unit)} FROM (${rows}) AS U UNION ALL ${erased}` : rows;
}

/** The movement, with a deletion in the place of each erased row. A snapshot still lists that key, so it goes only once. */
export async function withErasedKeys(inputs: CompareInputs, movement: Movement): Promise<Movement> {
  const { keys, order, marked, listed } = movement;
  if (keys.length === 0 || !inputs.layout.erased?.effects.length) return movement;
  const erased = erasedUnits(inputs, order ? [...keys, order] : keys, await inputs.warehouse.columnsOf(marked));
  if (!erased) return movement;
  return {
    ...movement,
    marked: `SELECT * FROM (${marked}) AS U UNION ALL ${erased}`,
    listed: listed && withErasedUnits(inputs, keys, listed),
  };
}
