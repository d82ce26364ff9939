/** What a cell looks like: just enough to tell a header or a footer from data. Types are found later, in SQL. */
export type Shape = 'blank' | 'number' | 'date' | 'boolean' | 'address' | 'text';

const NO_VALUE = /^(|-+|\?|\.|n\/?a|null|none|nan|\\N|#[a-z/0]+[!?]?)$/i;
const NUMBER = /^[-+−(]?(\p{Sc}|[A-Z]{1,2}\$)? ?-?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)? ?[%\p{Sc}]?[-)]?$/iu;
/** The commonest kind of cell, which is much quicker to tell than the rest. */
const PLAIN_NUMBER = /^\d+(\.\d+)?$/;
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?';
const DATE = new RegExp(
  `^(\\d{1,4}([-/.])\\d{1,2}\\2\\d{1,4}|\\d{4}-\\d\\d|\\d{1,2}:\\d\\d|(\\d{1,2}[- ]?)?${MONTH}[- ]?\\d{1,4}(,? \\d{4})?)` +
    '([T ,:.][\\d:.,+ -]*([ap]m|z|utc)?)?$',
  'i',
);
const ADDRESS = /^([^\s@,;|]+@[^\s@,;|]+\.\w+|https?:\/\/\S+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i;
const UUID_LENGTH = 36;

export function shapeOf(cell: string | undefined): Shape {
  const value = cell?.trim() ?? '';
  if (value.length > 200) return 'text';
  if (PLAIN_NUMBER.test(value)) return 'number';
  const first = value.charCodeAt(0);
  const startsWithDigit = first >= 0x30 && first <= 0x39;
  if (!startsWithDigit && NO_VALUE.test(value)) return 'blank';
  if (startsWithDigit || /\d/.test(value)) {
    if (DATE.test(value)) return 'date';
    if (NUMBER.test(value)) return 'number';
  } else if (/^(true|false)$/i.test(value)) return 'boolean';
  return (value.length === UUID_LENGTH || /[@:]/.test(value)) && ADDRESS.test(value) ? 'address' : 'text';
}

/** The most frequent item, or the first of those that tie. */
export function commonest<T>(items: T[]): T | undefined {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}
