import {
  DuckDBBlobValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  DuckDBTimeValue,
  type DuckDBValue,
} from '@duckdb/node-api';
import type { Cell } from '../../model/ports/warehouse.ts';

/** Fractions of a second come in threes: `.500`, `.123400`. */
function padFraction(text: string): string {
  return text.replace(/\.(\d+)$/, (_, digits: string) => `.${digits.padEnd(Math.ceil(digits.length / 3) * 3, '0')}`);
}

export function cellOf(value: DuckDBValue): Cell {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return String(value).replace('Infinity', 'inf');
  if (value instanceof DuckDBTimestampTZValue) return `${cellOf(new DuckDBTimestampValue(value.micros))}+00:00`;
  if (value instanceof DuckDBTimestampValue || value instanceof DuckDBTimeValue) return padFraction(String(value));
  if (value instanceof DuckDBBlobValue) return Buffer.from(value.bytes).toString('hex').toUpperCase();
  return String(value);
}
