// The ledger's side of an erasure: where it has a sender's values, and the statements that take them out.

import { hash } from 'node:crypto';
import type { TypedName } from '../model/columns.ts';
import type { Effect } from '../model/erasure.ts';
import { type ObjectName, ownTable, qualified, quote } from '../model/object-names.ts';
import { chunks, groupBy } from '../model/parallel.ts';
import type { Pinned } from '../model/ports/store.ts';
import type { Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import type { Feed } from '../model/settings.ts';
import { jobRecords } from './job-records.ts';
import { type LoadRecord, loadRecords } from './loads.ts';
import { copyOf, FORMAT_VERSION } from './open.ts';
import { keepDeletionsSql } from './replaced.ts';
import { among, pageSql } from './rows.ts';
import { type LedgerTable, ledger } from './tables.ts';

/** A row of a file: its load's id, and its number there. */
export type RowPlace = [load: string, row: number];

/** A condition for the rows from these places, given the SQL for a row's load and number. */
export function atPlaces(dialect: Dialect, load: string, row: string, places: RowPlace[]): string {
  const tests = [...groupBy(places, ([id]) => id)].map(
    ([id, rows]) =>
      `(${load} = ${dialect.literal(id)} AND ${row} IN (${[...new Set(rows.map(([, at]) => at))].join(', ')}))`,
  );
  return anyOf(tests);
}

/** Halved, since a long run of ORs is too deep an expression for the warehouse. */
function anyOf(tests: string[]): string {
  if (tests.length <= 2) return `(${tests.join(' OR ') || 'FALSE'})`;
  return `(${chunks(tests, Math.ceil(tests.length / 2))
    .map(anyOf)
    .join(' OR ')})`;
}

/** What `keyDigest` gives for a key whose parts the warehouse prints so. */
export function digestOfKey(parts: string[]): string {
  return hash('md5', parts.map((part) => hash('md5', part)).join(''));
}

/** A ledger table, and the copies that upgrades kept of it. `present` are the names of Driftline's tables. */
function withCopies(table: LedgerTable, present: string[]): string[] {
  const copies = Array.from({ length: FORMAT_VERSION }, (_, format) => copyOf(table, format));
  return [ownTable(table), ...copies.filter(({ name }) => present.includes(name))].map(qualified);
}

/** The loads into a table, and those of its feed into any that it had before. */
export function loadsOfEither(
  warehouse: Warehouse,
  { name, formerly = [] }: Feed,
  table: string,
): Promise<LoadRecord[]> {
  const { dialect } = warehouse;
  return jobRecords(
    warehouse,
    `"TARGET" = ${dialect.literal(table)} OR ${among(dialect, 'FEED', [name, ...formerly])}`,
  );
}

/** The loads that have a copy, and one of these keys or checksums. */
export async function loadsWithCopies(
  warehouse: Warehouse,
  column: 'KEPT' | 'CHECKSUM',
  values: string[],
): Promise<LoadRecord[]> {
  return values.length > 0
    ? loadRecords(warehouse, `"KEPT" IS NOT NULL AND ${among(warehouse.dialect, column, values)}`)
    : [];
}

export async function loadedTableNames(warehouse: Warehouse): Promise<string[]> {
  return (await warehouse.query(`SELECT DISTINCT "TARGET" FROM ${ledger('LOADS')}`)).map(({ TARGET }) =>
    String(TARGET),
  );
}

/** The rows that loads into a table replaced, as far as they can be read as rows of it. */
export function replacedRows(
  dialect: Dialect,
  tables: string[],
): { from: string; where: string; load: string; digest: string; cell(column: TypedName): string } {
  return {
    from: ledger('REPLACED'),
    where: among(dialect, 'TARGET', tables),
    load: '"WRITTEN_BY"',
    digest: '"KEY_DIGEST"',
    cell({ name, type }) {
      const text = dialect.field('"ROW"', name);
      return type.kind === 'text' || type.kind === 'other' ? text : dialect.tryCast(text, type);
    },
  };
}

const PAGE = 20_000;
const LOADS_AT_ONCE = 500;

async function* paged(warehouse: Warehouse, select: string): AsyncGenerator<Row> {
  for (let offset = 0, size = PAGE; size === PAGE; offset += PAGE) {
    const rows = await warehouse.query(`${select} ORDER BY 1, 2, 3${pageSql({ limit: PAGE, offset })}`);
    size = rows.length;
    yield* rows;
  }
}

/** These loads' rejected rows, and their rescued values with the column of each. */
export async function* keptOut(
  warehouse: Warehouse,
  loads: string[],
): AsyncGenerator<{ place: RowPlace; text: string; column?: string }> {
  for (const some of chunks(loads, LOADS_AT_ONCE)) {
    const theirs = among(warehouse.dialect, 'LOAD_ID', some);
    const select = `SELECT * FROM (SELECT "LOAD_ID", "SOURCE_ROW", '' AS "NAME", "RAW" AS "TEXT" FROM ${ledger('REJECTED')} WHERE ${theirs}
UNION ALL SELECT "LOAD_ID", "SOURCE_ROW", "COLUMN_NAME", "VALUE" FROM ${ledger('RESCUED')} WHERE ${theirs}) AS K`;
    for await (const { LOAD_ID, SOURCE_ROW, NAME, TEXT } of paged(warehouse, select))
      yield {
        place: [String(LOAD_ID), Number(SOURCE_ROW)],
        text: String(TEXT ?? ''),
        column: String(NAME) || undefined,
      };
  }
}

/** Rejected rows and rescued values go with their row. */
export function eraseKeptOutSql(dialect: Dialect, places: RowPlace[], present: string[]): string[] {
  if (places.length === 0) return [];
  const theirs = atPlaces(dialect, '"LOAD_ID"', '"SOURCE_ROW"', places);
  return (['REJECTED', 'RESCUED'] as const).flatMap((table) =>
    withCopies(table, present).map((each) => `DELETE FROM ${each} WHERE ${theirs}`),
  );
}

/** What these loads kept out of the table before its columns were protected, and a replay has not written anew. */
export function withholdKeptOutSql(
  dialect: Dialect,
  loads: string[],
  columns: string[],
  withheld: string,
  present: string[],
): string[] {
  const theirs = among(dialect, 'LOAD_ID', loads);
  const reason = dialect.replaceAll('"REASON"', '".*"', '"…"');
  return [
    ...withCopies('REJECTED', present).map(
      (each) => `UPDATE ${each} SET "RAW" = ${dialect.literal(withheld)}, "REASON" = ${reason} WHERE ${theirs}`,
    ),
    ...withCopies('RESCUED', present).map(
      (each) => `DELETE FROM ${each} WHERE ${theirs} AND ${among(dialect, 'COLUMN_NAME', columns)}`,
    ),
  ];
}

const ROWS_IN_AN_UPDATE = 50;

/** Gives each row its own new values, which are SQL, in few statements. */
function updatesSql(dialect: Dialect, table: string, rows: [id: string, values: Record<string, string>][]): string[] {
  return chunks(rows, ROWS_IN_AN_UPDATE).map((some) => {
    const sets = [...new Set(some.flatMap(([, values]) => Object.keys(values)))].map((name) => {
      const whens = some.flatMap(([id, values]) =>
        name in values ? `WHEN ${dialect.literal(id)} THEN ${values[name]}` : [],
      );
      return `${quote(name)} = CASE "ID" ${whens.join(' ')} ELSE ${quote(name)} END`;
    });
    return `UPDATE ${table} SET ${sets.join(', ')} WHERE ${among(
      dialect,
      'ID',
      some.map(([id]) => id),
    )}`;
  });
}

/** `CHECKSUM` stays that of the sender's file, so that it is still a duplicate. */
export function repointSql(dialect: Dialect, copies: [load: string, kept: Pinned][]): string[] {
  const valuesOf = ({ key, size, rewritten = '' }: Pinned): Record<string, string> => ({
    KEPT: dialect.literal(key),
    BYTES: String(size),
    KEPT_CHECKSUM: dialect.literal(rewritten),
  });
  return updatesSql(
    dialect,
    ledger('LOADS'),
    copies.map(([id, kept]) => [id, valuesOf(kept)]),
  );
}

/** Keeps an older row from taking the place of an erased one, as reading the rewritten file again would. */
export function keepErasedKeysSql(
  dialect: Dialect,
  target: ObjectName,
  deletions: (Pick<Extract<Effect, { digest: string }>, 'digest' | 'position'> & { load: string })[],
): string[] {
  return chunks(deletions, LOADS_AT_ONCE).map((some) => {
    const rows = some.map(
      ({ digest, position, load }) => `(${[digest, position, load].map(dialect.literal).join(', ')})`,
    );
    const listed = `SELECT * FROM (VALUES ${rows.join(', ')}) AS V ("KEY_DIGEST", "POSITION", "LOAD_ID")`;
    return keepDeletionsSql({ dialect, target }, listed);
  });
}

/** The columns that may quote a sender's values. `true` marks those that hold JSON. */
const QUOTING = {
  LOADS: {
    REASON: false,
    ERROR: false,
    DRIFT: true,
    REPAIRS: true,
    WARNINGS: true,
    FAILED_TESTS: true,
    LEFT_OUT: true,
    STEPS: true,
    ANOMALIES: true,
    PROFILE: true,
  },
  CHANGES: { REASON: false, DRIFT: true, DETAIL: true },
};

/** A message, or stored JSON, that may quote a sender. `load` is absent for a change's. */
export interface Quoting {
  load?: string;
  isProfile: boolean;
  value: unknown;
}

/** The statements that store what `rewrite` makes of these tables' records, and of the copies that upgrades kept. */
export async function rewriteQuotesSql(
  warehouse: Warehouse,
  tables: string[],
  present: string[],
  rewrite: (quoting: Quoting) => unknown,
): Promise<string[]> {
  const { dialect } = warehouse;
  const theirs = among(dialect, 'TARGET', tables);
  const statements: string[] = [];
  for (const name of ['LOADS', 'CHANGES'] as const) {
    for (const each of withCopies(name, present)) {
      const changed: [string, Record<string, string>][] = [];
      for await (const row of paged(warehouse, `SELECT * FROM ${each} WHERE ${theirs}`)) {
        const sets = Object.entries(QUOTING[name]).flatMap(([column, isJson]) => {
          const text = row[column];
          if (typeof text !== 'string') return [];
          const load = name === 'LOADS' ? String(row.ID) : undefined;
          const value = rewrite({ load, isProfile: column === 'PROFILE', value: isJson ? JSON.parse(text) : text });
          const after = isJson ? JSON.stringify(value) : String(value);
          return after === text ? [] : [[column, dialect.literal(after)]];
        });
        if (sets.length > 0) changed.push([String(row.ID), Object.fromEntries(sets)]);
      }
      statements.push(...updatesSql(dialect, each, changed));
    }
  }
  const ofChanges = `"CHANGE_ID" IN (SELECT "ID" FROM ${ledger('CHANGES')} WHERE ${theirs})`;
  const sentences = [
    ...withCopies('JOURNAL', present).map((each) => [each, '"ERROR"', ofChanges]),
    [ledger('DECISIONS'), '"DECIDED_BECAUSE"', theirs],
  ];
  for (const [each, column, where] of sentences) {
    const texts = await warehouse.query(
      `SELECT DISTINCT ${column} AS "TEXT", MD5(${column}) AS "DIGEST" FROM ${each} WHERE ${where} AND ${column} IS NOT NULL`,
    );
    for (const { TEXT, DIGEST } of texts) {
      const after = String(rewrite({ isProfile: false, value: TEXT }));
      if (after !== TEXT)
        statements.push(
          `UPDATE ${each} SET ${column} = ${dialect.literal(after)} WHERE MD5(${column}) = ${dialect.literal(String(DIGEST))}`,
        );
    }
  }
  return statements;
}
