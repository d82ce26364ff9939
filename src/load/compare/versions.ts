// How much a file has in common with earlier versions of itself.

import type { PastLoad } from '../../ledger/past.ts';
import { among } from '../../ledger/rows.ts';
import type { TypedName } from '../../model/columns.ts';
import { quote } from '../../model/object-names.ts';
import { isBefore } from '../../model/order.ts';
import { isDated } from '../../schema/values/fit.ts';
import type { Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { asEdited } from './after-load.ts';
import { sourcesOf } from './key-columns.ts';
import type { PlannedEdit } from './table-edit.ts';

/** The rows of the file and of its versions. `L` is a version's id, or empty for the file, and `V0`… are the `columns`. */
export interface Versions {
  columns: TypedName[];
  rows: string;
}

/** An earlier version of the file, how many of its rows the table has, and how many of those the file has too. */
export interface Shared {
  version: PastLoad;
  rows: number;
  shared: number;
  /** The columns that were left out of the comparison, because the file has corrected them. */
  but?: string[];
}

/** Among fewer rows, columns agree by chance. */
const FEW = 5;
const MOST_COLUMNS = 200;
const IDENTIFIER = /(^|_)(ID|UUID|KEY|NO|NUMBER|REF)$/;
const PERIOD = /(^|_)(DATE|DAY|WEEK|MONTH|QUARTER|YEAR|PERIOD|TIME|TIMESTAMP|TS|AS_OF|RUN|BATCH)(_|$)/;

export function versionRows(
  inputs: CompareInputs,
  { outflow, rejects }: Movement,
  edit: PlannedEdit,
): Versions | undefined {
  const { warehouse, history, managed, memories } = inputs;
  const { dialect } = warehouse;
  const last = history.versions.at(-1);
  if (!last) return undefined;
  const sources = sourcesOf(inputs, rejects.plans);
  // Neither a column that came since, nor one that a transform fills from the clock, can show that rows differ.
  const columns = outflow.columns.filter(({ name }) => {
    const since = memories.get(name)?.since;
    const isOld = edit.edit.before.some((column) => column.name === name) && !(since && isBefore(last, since));
    return isOld && sources(name).inputs.length > 0;
  });
  if (columns.length === 0) return undefined;
  const values = columns
    .map(({ name, type }, at) => `${type.kind === 'other' ? dialect.toText(quote(name), type) : quote(name)} AS V${at}`)
    .join(', ');
  const ids = history.versions.map(({ id }) => id);
  // A table that Driftline did not create does not say which file a row came from, so any row may be the last version's.
  const [load, where] = managed ? ['"_LOAD_ID"', among(dialect, '_LOAD_ID', ids)] : [dialect.literal(last.id), 'TRUE'];
  const rows = `SELECT '' AS L, ${values} FROM (${outflow.select}) AS O
UNION ALL SELECT ${load}, ${values} FROM ${asEdited(inputs, edit)} AS T WHERE ${where}`;
  return { columns, rows };
}

/** The versions that share most of their rows with the file, or most of the file's. */
export async function sharingRows(
  { warehouse, history, managed }: CompareInputs,
  { columns, rows }: Versions,
  but?: string[],
): Promise<Shared[]> {
  const row = columns.flatMap(({ name }, at) => (but?.includes(name) ? [] : `V${at}`)).join(', ');
  const found = await warehouse.query(`SELECT L, SUM(K) AS "TOTAL", SUM(LEAST(K, N)) AS "SHARED"
FROM (SELECT L, K, SUM(CASE WHEN L = '' THEN K ELSE 0 END) OVER (PARTITION BY ${row}) AS N
FROM (SELECT L, ${row}, COUNT(*) AS K FROM (${rows}) AS U GROUP BY L, ${row}) AS G) AS W GROUP BY L`);
  const count = (id: string, name: string): number => Number(found.find(({ L }) => L === id)?.[name] ?? 0);
  return history.versions
    .map((version) => ({
      version,
      rows: managed ? count(version.id, 'TOTAL') : version.rows,
      shared: count(version.id, 'SHARED'),
      but,
    }))
    .filter(({ rows, shared }) => shared > 0 && shared * 2 > Math.min(rows, count('', 'TOTAL')));
}

/**
 * The same, for a file that has corrected whole columns, such as amounts in the wrong unit, and so shares no whole row.
 * At least half of the columns must have the values that they had, and be varied enough to tell rows apart. Unless its
 * name says that it `isSentAgain`, a file with other dates or identifiers is the next delivery.
 */
export async function sharingRowsInPart(
  inputs: CompareInputs,
  versions: Versions,
  isSentAgain: boolean,
): Promise<Shared[]> {
  const { columns, rows } = versions;
  if (!inputs.managed || columns.length > MOST_COLUMNS) return [];
  const digests = columns.map((_, at) => {
    const digest = `MD5(CAST(V${at} AS VARCHAR))`;
    return `COUNT(DISTINCT V${at}) AS N${at}, MIN(${digest}) || MAX(${digest}) AS D${at}`;
  });
  const sides = await inputs.warehouse.query(
    `SELECT L, COUNT(*) AS "TOTAL", ${digests.join(', ')} FROM (${rows}) AS U GROUP BY L`,
  );
  const [own, last] = ['', inputs.history.versions.at(-1)?.id].map((id) => sides.find(({ L }) => L === id));
  if (!own || !last || Number(own.TOTAL) < FEW) return [];
  const same = [...columns.keys()].filter((at) => ['N', 'D'].every((part) => own[part + at] === last[part + at]));
  const combinations = same.reduce((product, at) => product * Math.max(1, Number(own[`N${at}`])), 1);
  if (same.length === columns.length || same.length * 2 < columns.length || combinations * 2 < Number(own.TOTAL))
    return [];
  const corrected = columns.filter((_, at) => !same.includes(at));
  const isNews = ({ name, type }: TypedName): boolean =>
    isDated(type.kind) || PERIOD.test(name) || IDENTIFIER.test(name);
  if (!isSentAgain && corrected.some(isNews)) return [];
  return sharingRows(
    inputs,
    versions,
    corrected.map(({ name }) => name),
  );
}
