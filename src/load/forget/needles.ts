// The values reach the warehouse as a file does, so that no statement has them: Snowflake keeps those for a year.
import { hash } from 'node:crypto';
import { quoted } from '../../formats/output.ts';
import type { TypedName } from '../../model/columns.ts';
import { UsageError } from '../../model/errors.ts';
import { qualified } from '../../model/object-names.ts';
import { groupBy } from '../../model/parallel.ts';
import { grouped } from '../../model/text.ts';
import { Seeker, type Sought } from '../../schema/erasure/sought.ts';
import { isDistinctive } from '../../schema/erasure/values.ts';
import { saltMarkOf } from '../../schema/salt.ts';
import type { Scope, Work } from './scope.ts';
import { fill } from './staging.ts';

/** Each row is named in a statement. */
export const MOST_ROWS = 50_000;

export function tooMany(): UsageError {
  return new UsageError(
    `Nothing was erased: more than ${grouped(MOST_ROWS)} rows have those values, which is the limit. Erase fewer at once, or by a more specific column, or unload their files.`,
  );
}

/** The request in the table's terms. */
export interface Needles {
  seeker: Seeker;
  /** A condition for a cell that is one of the values of the request's column `at`. */
  equals(cell: string, column: TypedName, at: number): string;
  /** To join with: `N."C2"` is each value of the request's column `at`, or each distinctive one. */
  of(at: number | 'distinctive'): string;
}

/** As the warehouse may print a value. */
function printed(value: string, { family }: Sought): string[] {
  const moment = value.length === 10 ? `${value} 00:00:00` : value;
  return family === 'date' ? [value, moment, `${moment}+00:00`] : [value, value.normalize('NFD')];
}

/** `spellings` are the values as they were given and as files have them, since each has a hash of its own. */
export async function withNeedles<Result>(
  work: Work,
  { tracers }: Scope,
  spellings: string[],
  use: (needles: Needles) => Promise<Result>,
): Promise<Result> {
  const { warehouse, store } = work;
  const { dialect } = warehouse;
  const salt = tracers.some(({ sought }) => sought.some(({ hashed }) => hashed)) ? await work.hashSalt() : '';
  const mark = tracers[0].sought.some(({ hashed }) => hashed) && tracers[0].memory.saltMark;
  if (mark && mark !== saltMarkOf(salt))
    throw new UsageError(
      "Nothing was erased: DRIFTLINE_HASH_SALT is not the one that the table's values were hashed with. Set it as it was.",
    );
  const sought = [
    ...groupBy(
      tracers.flatMap((tracer) => tracer.sought),
      ({ column }) => column,
    ).values(),
  ].map((versions): Sought => {
    const [{ values, ...first }] = versions;
    const own = new Seeker([versions[0]]).wanted[0];
    const plain = versions.some(({ hashed }) => hashed)
      ? [...values, ...spellings.filter((one) => own?.surelyHas(one))]
      : [];
    const hashes = plain.map((value) => hash('sha256', salt + value));
    return {
      ...first,
      outputs: [...new Set(versions.flatMap(({ outputs }) => outputs))],
      values: [...new Set([...values, ...hashes])],
    };
  });
  const rows = sought.flatMap((one, at) => [
    ...new Set(one.values.flatMap((value) => printed(value, one)).map((text) => `${at},${quoted(text)}`)),
    ...one.values.filter(isDistinctive).map((value) => `distinctive,${quoted(value)}`),
  ]);
  const [key, table] = [work.scratch('values.csv'), work.stage('VALUES')];
  const of: Needles['of'] = (at) => `(SELECT LOWER("C2") AS "C2" FROM ${qualified(table)} WHERE "C1" = '${at}')`;
  try {
    await store.write(key, rows.map((row, at) => `${at + 1},,,${row}\n`).join(''));
    await fill(work, { table, width: 2 }, key);
    return await use({
      seeker: new Seeker(sought),
      equals: (cell, { type }, at) => `LOWER(TRIM(${dialect.toText(cell, type)})) IN ${of(at)}`,
      of,
    });
  } finally {
    await warehouse.dropStage(table);
    await store.remove([key]);
  }
}
