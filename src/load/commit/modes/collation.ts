// On Snowflake a column may compare its text under a collation, while a file's has none. Unless a key's repeats are
// removed just as its rows are joined, two rows would match one, and the merge would fail or lose one of them.
import type { Column, TypedName } from '../../../model/columns.ts';
import { quote } from '../../../model/object-names.ts';
import { stringLiteral } from '../../../sql/literals.ts';
import type { CompareInputs } from '../../inputs.ts';
import type { Compared, Movement } from './plan.ts';

function collatedAmong({ table }: CompareInputs, columns: TypedName[]): Column[] {
  const isText = (name: string): boolean => columns.some((one) => one.name === name && one.type.kind === 'text');
  return (table?.columns ?? []).filter(({ name, collation }) => collation && isText(name));
}

function recollated(from: string, columns: Pick<Column, 'name' | 'collation'>[]): string {
  const list = columns.map(
    ({ name, collation = '' }) => `COLLATE(${quote(name)}, ${stringLiteral(collation)}) AS ${quote(name)}`,
  );
  return `SELECT * REPLACE (${list.join(', ')}) FROM ${from} AS C`;
}

/**
 * In a person's table, the file's keys and slices take the collation that the person chose. In Driftline's own, which
 * can only have inherited one, they are compared byte by byte, as on a laptop.
 */
export function underCollations(inputs: CompareInputs, movement: Movement): Movement {
  const { outflow, marked, listed, keys, slices } = movement;
  const collated = collatedAmong(inputs, [...keys, ...slices]);
  if (collated.length === 0) return movement;
  if (inputs.managed) {
    const mark = (column: Compared): Compared =>
      collated.some(({ name }) => name === column.name) ? { ...column, bytewise: true } : column;
    return { ...movement, keys: keys.map(mark), slices: slices.map(mark) };
  }
  const over = (select: string): string => recollated(`(${select})`, collated);
  return {
    ...movement,
    outflow: { ...outflow, select: over(outflow.select) },
    marked: over(marked),
    listed: listed && over(listed),
  };
}

/** The table as the plan reads it, without a collation on what is compared byte by byte. */
export function asCompared({ keys, slices }: Movement, table: string): string {
  const columns = [...keys, ...slices].filter(({ bytewise }) => bytewise).map(({ name }) => ({ name }));
  return columns.length > 0 ? `(${recollated(table, columns)})` : table;
}
