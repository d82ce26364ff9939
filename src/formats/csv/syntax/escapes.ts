import type { CsvRecord } from '../record.ts';
import type { Syntax } from './quotes.ts';
import { RecordReader } from './records.ts';

const ESCAPED_BREAK = /(?<!\\)(\\\\)*\\[\r\n]/;

/** Whether MySQL could have written every backslash in the text. A Windows path has others. */
export function hasOnlyEscapes(text: string, delimiter: string): boolean {
  for (const [, next = '\n'] of text.matchAll(/\\([\s\S])?/g)) {
    if (!'\\"N0\r\n'.includes(next) && next !== delimiter[0]) return false;
  }
  return true;
}

export function withEscapes(syntax: Syntax): Syntax {
  return { ...syntax, backslash: true, escapes: true };
}

/** Whether the text has a backslash before a line break or a delimiter. */
export function mayEscape(text: string, delimiter: string): boolean {
  return text.includes('\\') && (ESCAPED_BREAK.test(text) || text.includes(`\\${delimiter}`));
}

/**
 * Whether the text is written as MySQL's `INTO OUTFILE` writes: its rows come out even only with escapes, or each line
 * break inside quotes has one. With `habit`, the feed's earlier files were, and it is enough that nothing speaks against it.
 * One or two such breaks and no other sign are only `possible`: a shell script has them too.
 */
export function escapesIn(text: string, whole: boolean, syntax: Syntax, habit = false): 'shown' | 'possible' | 'none' {
  const { delimiter } = syntax;
  if (!(habit ? text.includes('\\') : mayEscape(text, delimiter)) || !hasOnlyEscapes(text, delimiter)) return 'none';
  const read = (one: Syntax): CsvRecord[] => new RecordReader(one).read(text, whole).filter((row) => row.text !== '');
  const [plain, escaped] = [read(syntax), read(withEscapes(syntax))];
  const faults = (rows: CsvRecord[]): number => {
    const counts = new Map<number, number>();
    for (const { fields, quoting } of rows) {
      if (quoting !== 'broken') counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
    }
    return rows.length - Math.max(0, ...counts.values());
  };
  const inside = escaped.filter((row) => /[\r\n]/.test(row.text));
  // A path that ends in a backslash joins two whole rows, which makes one that is too wide.
  const widest = plain.reduce((most, { fields }) => Math.max(most, fields.length), 0);
  if (inside.some(({ fields }) => fields.length > widest && faults(plain) <= faults(escaped))) return 'none';
  if (inside.some((row) => /[\r\n]/.test(row.text.replace(/\\\\|\r?\\\n|\\\r\n?/g, '')))) return 'none';
  if (faults(escaped) !== faults(plain)) return faults(escaped) < faults(plain) ? 'shown' : 'none';
  const doubles =
    plain.every(({ quoting }) => quoting === 'none' || quoting === 'regular') &&
    plain.some(({ fields }) => fields.some((field) => field.includes('"')));
  if (doubles || plain.length !== escaped.length || (!habit && inside.length === 0)) return 'none';
  // Only MySQL puts a backslash between a carriage return and its line feed.
  return habit || inside.length > 2 || /\\[\\N"]|\r\\\n/.test(text) ? 'shown' : 'possible';
}
