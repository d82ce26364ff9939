// Takes an erased value out of the ledger's messages and examples.

import { copyOf, FORMAT_VERSION } from '../../ledger/open.ts';
import { matching } from '../../ledger/rows.ts';
import { ownTable, qualified, quote } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { FileProfile } from '../../schema/anomalies/profile.ts';
import { withoutValues } from '../../schema/anomalies/profile.ts';

const ERASED = '(erased)';
/** A shorter value, such as 7, is in many messages that are not about it, and is erased only where it is quoted. */
const DISTINCTIVE = 4;

/** The columns that may quote a sender's values. `true` marks those that hold JSON. */
const QUOTING: Record<string, Record<string, boolean>> = {
  LOADS: {
    REASON: false,
    ERROR: false,
    DRIFT: true,
    WARNINGS: true,
    FAILED_TESTS: true,
    LEFT_OUT: true,
    STEPS: true,
    ANOMALIES: true,
  },
  CHANGES: { REASON: false, DRIFT: true, DETAIL: true },
};

/** In stored JSON, these hold names, kinds and SQL, which a value may equal only by chance. */
const STRUCTURE = new Set(
  'kind name column columns subject from to reason severity status edit conversions absent objects dbt dbtSources declared replay startedAt'.split(
    ' ',
  ),
);

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Matches the value wherever it is not part of a longer word. */
export function mentionOf(value: string, flags = ''): RegExp {
  return new RegExp(`(?<![\\p{L}\\p{N}])${escaped(value)}(?![\\p{L}\\p{N}])`, `u${flags}`);
}

/** `others` are the erased rows' other values, which go wherever they are quoted. */
function eraser(value: string, others: Set<string>): (text: string) => string {
  const mention = mentionOf(value, 'g');
  // A message may show only the start of a long value.
  const isTheirs = (text: string): boolean =>
    text === value || others.has(text) || (text.length > 20 && value.startsWith(text.replace(/…$/, '')));
  return (text) => {
    if (text === value) return ERASED;
    const unquoted = text.replace(/"([^"]*)"/g, (whole, inner: string) => (isTheirs(inner) ? `"${ERASED}"` : whole));
    return value.length < DISTINCTIVE ? unquoted : unquoted.replace(mention, ERASED);
  };
}

function scrubbed(json: unknown, erase: (text: string) => string): unknown {
  if (typeof json === 'string') return erase(json);
  if (json === null || typeof json !== 'object') return json;
  if (!Array.isArray(json))
    return Object.fromEntries(
      Object.entries(json).map(([key, inner]) => [key, STRUCTURE.has(key) ? inner : scrubbed(inner, erase)]),
    );
  // An example row that has the value goes whole.
  return json.flatMap((item: unknown) => {
    const after = scrubbed(item, erase);
    const isRow = item !== null && typeof item === 'object' && ('values' in item || 'line' in item);
    return isRow && JSON.stringify(after) !== JSON.stringify(item) ? [] : [after];
  });
}

/** The statements that erase the quotes from one table's records, and from the copies that upgrades kept of them. */
export async function unquoteSql(
  warehouse: Warehouse,
  table: string,
  value: string,
  { others, touched }: { others: Set<string>; touched: Set<string> },
  present: string[],
): Promise<string[]> {
  const { dialect } = warehouse;
  const erase = eraser(value, others);
  const statements: string[] = [];
  for (const [name, columns] of Object.entries(QUOTING)) {
    for (const each of withCopies(name, present)) {
      for (const row of await warehouse.query(
        `SELECT * FROM ${each} WHERE ${matching(dialect, 'LOADS', { TARGET: table })}`,
      )) {
        const sets = Object.entries(columns).flatMap(([column, isJson]) => {
          const text = row[column];
          if (typeof text !== 'string') return [];
          const after = isJson ? JSON.stringify(scrubbed(JSON.parse(text), erase)) : erase(text);
          return after === text ? [] : `${quote(column)} = ${dialect.literal(after)}`;
        });
        // A profile keeps a file's commonest values, and its percentiles, any of which may be an erased row's.
        if (typeof row.PROFILE === 'string' && touched.has(String(row.ID)))
          sets.push(
            `"PROFILE" = ${dialect.literal(JSON.stringify(withoutValues(JSON.parse(row.PROFILE) as FileProfile)))}`,
          );
        if (sets.length > 0)
          statements.push(`UPDATE ${each} SET ${sets.join(', ')} WHERE "ID" = ${dialect.literal(String(row.ID))}`);
      }
    }
  }
  if (value.length < DISTINCTIVE) return statements;
  const [text, mark] = [dialect.literal(value), dialect.literal(ERASED)];
  const journals = withCopies('JOURNAL', present).map(
    (each) => `UPDATE ${each} SET "ERROR" = REPLACE("ERROR", ${text}, ${mark}) WHERE CONTAINS("ERROR", ${text})`,
  );
  return [...statements, ...journals];
}

/** A ledger table and its copies, as SQL. */
export function withCopies(table: string, present: string[]): string[] {
  const copies = Array.from({ length: FORMAT_VERSION }, (_, format) => copyOf(table, format));
  return [ownTable(table), ...copies.filter(({ name }) => present.includes(name))].map(qualified);
}
