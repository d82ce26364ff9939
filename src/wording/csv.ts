import type { SqlResult } from '../model/ports/warehouse.ts';

/** What makes a spreadsheet run a cell. It skips leading spaces, and some take the full-width forms too. */
const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;
const NUMBER = /^[+-]?\d+(\.\d+)?$/;

function field(text: string, guarded: boolean): string {
  const safe = guarded && FORMULA.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  // Where a spreadsheet splits at semicolons or tabs, one without quotes could start a formula in the middle of a value.
  return /[",;\t\r\n]|^\s|\s$|^$/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** NULL is an empty field, and an empty text is `""`. Unless `raw`, text that looks like a formula gets a leading `'`. */
export function csvLines({ columns, rows }: SqlResult, raw = false): string[] {
  if (columns.length === 0) return [];
  const guarded = columns.map(({ type }) => !raw && (type === 'text' || type === 'other'));
  return [
    columns.map(({ name }) => field(name, !raw)).join(','),
    ...rows.map((row) =>
      row.map((cell, at) => (cell === null ? '' : field(String(cell), guarded[at] === true))).join(','),
    ),
  ];
}
