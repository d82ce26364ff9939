import type { ReadOptions } from '../../layout.ts';
import type { CsvRecord } from '../record.ts';
import { compare, hasText, isComment, isEmpty, isTyped, shapeOf, soundsLikeHeader } from '../shapes.ts';
import { findQuoting, type Sample } from '../syntax/delimiter.ts';
import type { Syntax } from '../syntax/quotes.ts';
import { RecordReader } from '../syntax/records.ts';
import type { Header } from './header.ts';
import { bodyShapes } from './labels.ts';

const DELIMITERS = [',', ';', '\t', '|', ' '];
/** A first header that would name the row names themselves, so that the name that is missing is another. */
const NAMES_ROWS = /(^|[^a-z])(id|key|code|no|nr|number|index|row|line|sku|item|rank)([^a-z]|$)|^#$/i;
const NAMES_WORDS = /(^|[^a-z])(name|label|date|day|title)([^a-z]|$)/i;

function tableRows(sample: Sample, syntax: Syntax, limit: number): CsvRecord[] {
  const text = sample.text.replace(/^(#.*[\r\n]+)+/, (comments) => comments.replace(/.+/g, ''));
  const above = /^[\r\n]*/.exec(text)?.[0].length ?? 0;
  const records = new RecordReader(syntax).read(text, sample.whole, above + limit);
  return records.filter((record) => !isEmpty(record) && !isComment(record));
}

/** Whether the rows have one field more than the header, and not just a separator at their end. */
function isOneShort([header, ...rows]: CsvRecord[]): boolean {
  if (!header || rows.length === 0 || !hasText(header.fields[0])) return false;
  const wider = rows.filter(({ fields }) => fields.length === header.fields.length + 1);
  return (
    wider[0] === rows[0] && wider.length >= 0.8 * rows.length && wider.some(({ fields }) => hasText(fields.at(-1)))
  );
}

function looksLikeRowNames(header: CsvRecord, all: CsvRecord[], delimiter: string, options: ReadOptions): boolean {
  const width = header.fields.length + 1;
  const rows = all.filter(({ fields }) => fields.length === width);
  const names = rows.map(({ fields }) => fields[0] ?? '');
  const shapes = bodyShapes(rows.slice(rows.length > 1 ? 1 : 0), width);
  const { alike, unlike } = compare(rows[0]?.fields ?? [], shapes);
  if (!names.every(hasText) || new Set(names).size < names.length || unlike > alike) return false;
  if (options.remembered) return header.fields.some((name) => options.knownHeaders.includes(name));

  const numbered = names.every((name, index) => name === String(index + 1));
  const first = header.fields[0]?.replace(/([a-z])([A-Z])/g, '$1 $2') ?? '';
  const plainFirst = !NAMES_ROWS.test(first) && (shapes[0] === 'number' || !NAMES_WORDS.test(first));
  const quote = (field: string): string => `"${field}"`;
  if (header.text === header.fields.map(quote).join(delimiter) && rows.every(({ text }) => text.startsWith('"'))) {
    // R quotes row names even when they are numbers, and no other numbers.
    const bareNumbers = rows.some(({ text, fields }) =>
      fields.some(
        (field, column) => column > 0 && shapeOf(field) === 'number' && !text.includes(delimiter + quote(field)),
      ),
    );
    if (shapes[0] === 'number') return bareNumbers || plainFirst;
    if (width === 2) return header.text === '"x"';
    const second = rows.map(({ fields }) => fields[1]);
    const namesSecond = NAMES_ROWS.test(first)
      ? second.every((cell, index) => cell === String(index + 1))
      : shapes[1] !== 'number';
    if (alike > 0) return plainFirst || (bareNumbers && namesSecond);
    return plainFirst && !rows[0]?.fields.some(soundsLikeHeader);
  }
  if (!plainFirst || header.fields.some((name) => isTyped(shapeOf(name)))) return false;
  if (numbered) return rows.length > 2 && (width > 2 || header.text === 'x');
  // A matrix: named rows of numbers. Between commas, two numbers may be one with a decimal comma.
  const numbers = shapes[0] === 'text' && shapes.slice(1).every((shape) => shape === 'number');
  const stems = new Set(header.fields.map((name) => name.replace(/\d+/g, '')));
  const unsplit = delimiter !== ',' || stems.size === 1 || rows.some(({ fields }) => fields.at(-1)?.includes('.'));
  return numbers && width > 2 && rows.length > 2 && unsplit && (delimiter !== ' ' || stems.size === 1 || width > 3);
}

/**
 * R's `write.table` gives row names no place in the header, which is then one field short. So is a header that has lost
 * its last name, and without a sign of the first the rows are rejected for their width.
 */
export function findRowNames(
  sample: Sample,
  set: string | undefined,
  options: ReadOptions,
): { syntax: Syntax; header: Header } | undefined {
  const { rowNames, header: headed } = options.settings;
  // A feed that has had no row names has more likely gained a column.
  const mayHaveThem = rowNames ?? (!options.remembered || options.knownHeaders[0] === '');
  if (!mayHaveThem || headed === false) return undefined;
  const start = sample.text.slice(0, 2 ** 16);
  for (const delimiter of set ? [set] : DELIMITERS.filter((one) => start.includes(one))) {
    const [top, next] = tableRows(sample, { delimiter, quote: '"', backslash: true }, 2);
    if (!top || next?.fields.length !== top.fields.length + 1) continue;
    // Words are split by spaces too, in a file that has another delimiter.
    if (delimiter === ' ' && !set && top.quoting === 'none' && /[,;|\t]/.test(top.text + next.text)) continue;
    const syntax = findQuoting(sample, delimiter, options);
    const [header, ...rows] = tableRows(sample, syntax, 200);
    if (!header || !isOneShort([header, ...rows])) continue;
    if (!rowNames && !looksLikeRowNames(header, rows, delimiter, options)) continue;
    const warning =
      'The header is one field short, so the first column is read as row names, as R writes them. ' +
      'If it is not, set csv.rowNames to false.';
    const names = ['', ...header.fields.map((name) => name.trim())];
    return { syntax, header: { line: header.line, rows: [header], names, warnings: rowNames ? [] : [warning] } };
  }
  return undefined;
}
