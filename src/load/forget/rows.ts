// Finds the rows to erase in a table and its backups.

import { among } from '../../ledger/rows.ts';
import type { Column } from '../../model/columns.ts';
import { UsageError } from '../../model/errors.ts';
import { type ObjectName, qualified, quote } from '../../model/object-names.ts';
import { groupBy } from '../../model/parallel.ts';
import type { Cell, Dialect, Warehouse } from '../../model/ports/warehouse.ts';
import { grouped } from '../../model/text.ts';
import { isNumeric } from '../../schema/values/fit.ts';

export interface Sought {
  column: string;
  value: string;
  /** What the table has in its place, if the column is hashed. */
  hash?: string;
  numeric: boolean;
}

export interface Found {
  /** For each table, how many rows have the value. */
  counts: number[];
  /** Where each came from, as its load's id, a space and its row's number. */
  places: Set<string>;
  /** The keys of the live table's rows. An older version of such a row would come back in a replay. */
  keyNames: string[];
  numeric: boolean[];
  keys: Cell[][];
  /** The statements that delete them, with any other rows from these places. */
  deletesSql(places: string[]): string[];
}

/** Each row is named in a statement. */
const MOST_ROWS = 50_000;

/** Whether a field of a file is this value. Numbers are the same with or without trailing zeros. */
export function sameValue(field: string | undefined, value: Cell | undefined, numeric = false): boolean {
  const plain = (text: string): string => (numeric ? text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '') : text);
  return field !== undefined && value !== null && plain(field.trim()) === plain(String(value));
}

export function atPlaces(dialect: Dialect, id: string, row: string, places: string[]): string {
  const loads = groupBy(
    [...new Set(places)].map((place) => place.split(' ')),
    ([load = '']) => load,
  );
  const tests = [...loads].map(
    ([load, rows]) =>
      `(${quote(id)} = ${dialect.literal(load)} AND ${quote(row)} IN (${rows.map(([, at]) => Number(at)).join(', ')}))`,
  );
  return tests.join(' OR ') || 'FALSE';
}

function hasValue(dialect: Dialect, columns: Column[], { column, value, hash }: Sought): string {
  const type = columns.find(({ name }) => name === column)?.type;
  if (!type) return 'FALSE';
  if (type.kind === 'text') return among(dialect, column, hash ? [value, hash] : [value]);
  const text = isNumeric(type.kind) ? value.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '') : value;
  return `${dialect.toText(quote(column), type)} = ${dialect.literal(text)}`;
}

/** The first of `tables` is the live one. */
export async function findRows(
  warehouse: Warehouse,
  tables: ObjectName[],
  sought: Sought,
  keyNames: string[],
): Promise<Found> {
  const { dialect } = warehouse;
  const found: Omit<Found, 'deletesSql'> = { counts: [], places: new Set(), keyNames, numeric: [], keys: [] };
  const deletes: ((places: string[]) => string)[] = [];
  for (const [index, table] of tables.entries()) {
    const columns = (await warehouse.describe(table))?.columns ?? [];
    const has = (name: string): boolean => columns.some((column) => column.name === name);
    const keys = keyNames.flatMap((name) => columns.find((column) => column.name === name) ?? []);
    const isTracked = has('_LOAD_ID') && has('_SOURCE_ROW');
    const list = [
      isTracked ? '"_LOAD_ID", "_SOURCE_ROW"' : 'NULL AS "_LOAD_ID"',
      ...keys.map(({ name, type }, at) => `${dialect.toText(quote(name), type)} AS K${at}`),
    ];
    const where = hasValue(dialect, columns, sought);
    const rows =
      columns.length > 0
        ? await warehouse.query(
            `SELECT ${list.join(', ')} FROM ${qualified(table)} WHERE ${where} LIMIT ${MOST_ROWS + 1}`,
          )
        : [];
    if (rows.length > MOST_ROWS)
      throw new UsageError(
        `More than ${grouped(MOST_ROWS)} rows have that value, which is the limit. Erase by a more specific column, or unload their files.`,
      );
    found.counts.push(rows.length);
    for (const { _LOAD_ID, _SOURCE_ROW } of rows)
      if (_LOAD_ID && _SOURCE_ROW) found.places.add(`${_LOAD_ID} ${_SOURCE_ROW}`);
    if (index === 0) {
      found.numeric = keys.map(({ type }) => isNumeric(type.kind));
      found.keys = rows.map((row) => keys.map((_, at) => row[`K${at}`] ?? null));
    }
    const placed = (places: string[]): string =>
      isTracked ? atPlaces(dialect, '_LOAD_ID', '_SOURCE_ROW', places) : 'FALSE';
    if (columns.length > 0)
      deletes.push((places) => `DELETE FROM ${qualified(table)} WHERE ${where} OR ${placed(places)}`);
  }
  return { ...found, deletesSql: (places) => deletes.map((sql) => sql(places)) };
}
