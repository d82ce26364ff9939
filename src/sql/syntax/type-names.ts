import type { ColumnType } from '../../model/columns.ts';

const KINDS_BY_NAME: [RegExp, ColumnType['kind']][] = [
  [/^(N?VARCHAR2?|STRING|TEXT|N?CHAR|CHARACTER)$/, 'text'],
  [/^(NUMBER|NUMERIC|DEC|DECIMAL|\w*INT|INTEGER)$/, 'decimal'],
  [/^(FLOAT\d?|DOUBLE|REAL)$/, 'float'],
  [/^BOOLEAN$/, 'boolean'],
  [/^DATE$/, 'date'],
  [/^TIME$/, 'time'],
  [/^TIMESTAMP_?L?TZ$/, 'timestamptz'],
  [/^(TIMESTAMP(_?NTZ)?|DATETIME)$/, 'timestamp'],
];

/** The kind of type that a cast names. Every exact number is a decimal here. */
export function kindNamed(name: string): ColumnType['kind'] {
  return KINDS_BY_NAME.find(([pattern]) => pattern.test(name))?.[1] ?? 'other';
}
