// The data tests of a group's feeds see each other's tables as they will be once the whole delivery has loaded.

import type { TypedName } from '../../model/columns.ts';
import { idFor } from '../../model/ids.ts';
import { displayName, type ObjectName, quote } from '../../model/object-names.ts';
import type { DataTest } from '../../model/project-files.ts';
import type { Judged } from './judged.ts';

/** Rows that a test reads in the place of a table's. It is plain JSON, since it passes between steps. */
export interface Beside extends Pick<Judged, 'table' | 'columns' | 'present'> {
  select: string;
}

export type NewRows = Record<'before' | 'after', Beside>;

export interface Company {
  beside: NewRows[];
  /** Another feed has yet to be compared, so this one is only to show its rows. */
  isEarly?: boolean;
  /** Another feed's rows cannot be known, and the delivery will not load, so no test reads other tables. */
  isPartial?: boolean;
}

export function readsOthers(test: DataTest): boolean {
  return test.kind === 'sql' || 'to' in test;
}

/** Those of a feed's tests that can run now. */
export function runnable(tests: DataTest[], { isEarly, isPartial }: Partial<Company> = {}): DataTest[] {
  return isEarly ? [] : tests.filter((test) => !isPartial || !readsOthers(test));
}

/** The CTE that holds the rows. */
export function besideName({ table }: Pick<Beside, 'table'>): string {
  return `_DRIFTLINE_${idFor('l', displayName(table)).toUpperCase()}`;
}

/** `after` and `before` are what may follow FROM, and both have the `columns`. The table has only the `present` ones. */
export function newRowsOf(
  table: ObjectName,
  columns: TypedName[],
  present: TypedName[],
  after: string,
  before: string,
): NewRows {
  const side = (from: string): Beside => ({
    table,
    columns,
    present: present.map(({ name }) => name),
    select: `SELECT ${columns.map(({ name }) => quote(name)).join(', ')} FROM ${from} AS R`,
  });
  return { before: side(before), after: side(after) };
}
