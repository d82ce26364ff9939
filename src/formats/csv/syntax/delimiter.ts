import { BadFile } from '../../../model/errors.ts';
import type { ReadOptions } from '../../layout.ts';
import type { CsvRecord } from '../record.ts';
import {
  columnShapes,
  commonest,
  compare,
  isComment,
  isEmpty,
  isRule,
  isTyped,
  knownShare,
  shapeOf,
  soundsLikeHeader,
} from '../shapes.ts';
import { escapesIn, withEscapes } from './escapes.ts';
import { NO_DELIMITER, type Syntax } from './quotes.ts';
import { RecordReader } from './records.ts';

/** The start of a file, below any lines that the settings skip. */
export interface Sample {
  text: string;
  whole: boolean;
  /** The feed's headers as bare names. */
  known: Set<string>;
}

interface Reading {
  delimiter: string;
  rows: CsvRecord[];
  width: number;
  /** The share of rows that have `width` fields. */
  steady: number;
  score: number;
}

const USUAL = [',', ';', '\t', '|'];
const plain = (delimiter: string): Syntax => ({ delimiter, quote: '"', backslash: false });
const share = <T>(items: T[], test: (item: T) => boolean): number => items.filter(test).length / (items.length || 1);
const isIrregular = (row: CsvRecord): boolean => row.quoting === 'broken' || row.quoting === 'mended';

function rowsOf(sample: Sample, syntax: Syntax): CsvRecord[] {
  const text = sample.text.replace(/^(#.*[\r\n]+){20,}/, '');
  const all = new RecordReader(syntax).read(text, sample.whole, 120).filter((row) => !isEmpty(row) && !isRule(row));
  const rows = all.filter((row) => !isComment(row));
  return rows.length > 1 ? rows : all;
}

function readWith(sample: Sample, delimiter: string): Reading {
  const rows = rowsOf(sample, plain(delimiter));
  const split = rows.filter((row) => row.fields.length > 1);
  const width = commonest(split.map((row) => row.fields.length)) ?? 1;
  const steady = share(rows, (row) => row.fields.length === width);
  const cells = split.slice(0, 20).flatMap((row) => row.fields.slice(0, 50));
  const top = split[0]?.fields ?? [];
  const score =
    steady +
    split.length / (rows.length || 1) +
    (split[0] === rows[0] ? 0.3 : 0) +
    (top.some((cell) => /\d/.test(cell)) ? 0 : 0.2) +
    0.5 * share(cells, (cell) => isTyped(shapeOf(cell))) -
    0.5 * share(cells, (cell) => /^"|"$|\t/.test(cell.trim())) -
    // Prose puts a space after its commas, and a delimiter seldom has one.
    0.2 * share(split, (row) => row.fields.slice(1).every((cell) => cell.startsWith(' '))) +
    Math.max(
      0,
      ...split.map(
        (row) =>
          knownShare(row.fields.slice(0, 50), sample.known) ** 2 *
          (row.fields.every((cell) => !/[,;|\t]/.test(cell)) ? 1 : 0),
      ),
    );
  return { delimiter, rows, width, steady, score };
}

/** Whether a usual delimiter makes a table with its own header below the first line, so that `mark` is only in a title. */
function isBelowTitle({ rows, width }: Reading, mark: string): boolean {
  const [header, ...body] = rows.slice(rows.findIndex((row) => row.fields.length === width));
  const full = body.filter((row) => row.fields.length === width).map((row) => row.fields);
  if (!header || full.length === 0 || full.length < 0.75 * body.length) return false;
  const { alike, unlike } = compare(header.fields, columnShapes(full, width));
  return !header.text.includes(mark) || (alike === 0 && unlike > 0);
}

/** Marks such as `^`, `:` or `~|~` that stand in one of the first lines, and equally often in the rows. */
function unusualReading(sample: Sample, usual: Reading | undefined): Reading | undefined {
  const top = sample.text
    .slice(0, 4096)
    .trimStart()
    .split(/[\r\n]+/, 4);
  const marks = top.flatMap(
    (line) => line.match(/[^\p{L}\p{N}\p{M}\p{Sc} \t,;"'_./()[\]%+\ufffe\uffff-]{1,4}/gu) ?? [],
  );
  return [...new Set(marks)]
    .filter((mark) => !USUAL.includes(mark))
    .slice(0, 6)
    .map((mark) => readWith(sample, mark))
    .filter(({ delimiter, rows, width, steady }) => {
      if (width < 2 || rows.length < 2) return false;
      const first = rows[0]?.fields ?? [];
      if (usual && delimiter.includes(usual.delimiter)) {
        const whole = (row: CsvRecord): boolean =>
          row.quoting !== 'none' || !row.fields.join('').includes(usual.delimiter);
        return steady >= usual.steady && rows.slice(0, 2).every(whole);
      }
      if (usual && ((usual.rows[0]?.fields.length ?? 0) > 1 || isBelowTitle(usual, delimiter))) return false;
      const wordy = /[:@&#*=?!<>\\]/.test(delimiter);
      if (!wordy) return steady > 0.6 && (first.length === width || steady > (usual?.steady ?? 0));
      const caption = `${delimiter} `;
      if (rows[0]?.text.includes(caption) && share(rows, (row) => row.text.includes(caption)) < 0.9) return false;
      return (
        steady >= 0.9 &&
        first.length === width &&
        first.every((cell) => shapeOf(cell) === 'text' && !/\d|^\//.test(cell)) &&
        !rows.some((row) => shapeOf(row.text) === 'address')
      );
    })
    .sort((a, b) => b.score - a.score)[0];
}

/** Spaces separate words too, so they count only with a column of numbers or dates, or with quotes, to show it. */
function spacedReading(sample: Sample): Reading | undefined {
  const reading = readWith(sample, ' ');
  const [header, ...body] = reading.rows;
  if (!header || body.length === 0 || reading.width < 2 || reading.steady < 1) return undefined;
  if (knownShare(header.fields, sample.known) === 1 || header.text.includes('" "')) return reading;
  if (
    body.some((row) => isTyped(shapeOf(row.text)) && row.fields.length < 3) ||
    body.every((row) => shapeOf(row.text) === 'date')
  )
    return undefined;
  const shapes = columnShapes(
    body.map((row) => row.fields),
    reading.width,
  );
  return reading.width > 2 && shapes.some(isTyped) && compare(header.fields, shapes).alike === 0 ? reading : undefined;
}

/** The first line has no delimiter and later ones do: a title over a table, or one column whose values hold it? */
function isOneColumn({ delimiter, rows, width }: Reading, known: Set<string>): boolean {
  const [first] = rows;
  const start = rows.findIndex((row) => row.fields.length === width);
  const header = rows[start];
  if (!first || !header) return true;
  if (rows.some((row) => row.fields.length > 1 && knownShare(row.fields, known) > 0.5)) return false;
  if (known.size === 1 && knownShare(first.fields, known) === 1) return true;
  const table = rows.slice(start);
  if (delimiter === ',' && rows.slice(1).every((row) => ['number', 'date', 'blank'].includes(shapeOf(row.text))))
    return true;
  const body = table.slice(1).filter((row) => row.fields.length === width);
  const { alike, unlike } = compare(
    header.fields,
    columnShapes(
      body.map((row) => row.fields),
      width,
    ),
  );
  if (unlike > alike && (body.length > 1 || body.length >= table.length - 2)) return false;
  if (body.length === 0 || share(table, (row) => row.fields.length > 1) < 0.75) return true;
  if (header.line > (rows[start - 1]?.line ?? 0) + 1 || header.fields.some(soundsLikeHeader)) return false;
  if (delimiter === '\t' || table.some((row) => row.fields.length > 1 && row.quoting === 'regular')) return false;
  if (table.every((row) => row.fields.slice(1).every((cell) => cell.startsWith(' ')))) return true;
  if (alike === 0 && /\s/.test(first.text.trim())) return false;
  if (start > 1 || body.length < table.length - 1) return true;
  throw new BadFile(
    `The first line has one field and the others have ${width}, so it may be a title or the header of one column. ` +
      'For a title, set csv.skipRows; for one column, set csv.delimiter to a character that the file does not hold.',
  );
}

/** Whether the file starts with the very header that the feed's last one had, and with rows as wide. */
function startsAsUsual({ text, whole }: Sample, delimiter: string, headers: string[]): boolean {
  const rows = new RecordReader(plain(delimiter)).read(text, whole, 5);
  return (
    headers.length > 1 &&
    headers.every((header, at) => header === rows[0]?.fields[at]) &&
    rows.every(({ fields }) => fields.length === headers.length)
  );
}

export function findDelimiter(sample: Sample, { remembered: last, lastHeaders = [] }: ReadOptions): string {
  const remembered = last?.delimiter;
  if (remembered && startsAsUsual(sample, remembered, lastHeaders)) return remembered;
  const [best, second] = [...new Set([...USUAL, remembered ?? ','])]
    .filter((delimiter) => sample.text.includes(delimiter))
    .map((delimiter) => readWith(sample, delimiter))
    .filter((reading) => reading.width > 1 && (USUAL.includes(reading.delimiter) || reading.steady === 1))
    .map((reading) => ({ ...reading, score: reading.score + (reading.delimiter === remembered ? 0.1 : 0) }))
    .sort((a, b) => b.score - a.score || b.width - a.width);
  const unusual = unusualReading(sample, best);
  if (unusual) return unusual.delimiter;
  const isTitled = (reading: Reading): boolean =>
    reading.rows[0]?.fields.length === 1 &&
    reading.rows[1]?.fields.length === reading.width &&
    !reading.rows[1].text.includes(best?.delimiter ?? '');
  if (
    best &&
    second &&
    isTitled(second) &&
    second.steady > 0.6 &&
    isBelowTitle(second, best.delimiter) &&
    second.rows[1]?.fields.some(soundsLikeHeader)
  )
    return second.delimiter;
  const splitsFirst = (best?.rows[0]?.fields.length ?? 0) > 1;
  if (!splitsFirst && spacedReading(sample)) return ' ';
  if (!best || (!splitsFirst && isOneColumn(best, sample.known))) return NO_DELIMITER;
  if (second && best.score - second.score < 0.01 && best.width === second.width && best.rows.length > 1) {
    const [a, b] = [best, second].map(({ delimiter }) => JSON.stringify(delimiter));
    throw new BadFile(`Both ${a} and ${b} split every row evenly, so either may be the delimiter. Set csv.delimiter.`);
  }
  return best.delimiter;
}

/** Double quotes, doubled inside, unless the sample is plainly written another way. */
export function findQuoting(sample: Sample, delimiter: string, { settings, remembered }: ReadOptions): Syntax {
  const usual = plain(delimiter);
  if (settings.escapes ?? escapesIn(sample.text, sample.whole, usual, remembered?.escapes) === 'shown')
    return withEscapes(usual);
  const hasBackslash = sample.text.includes('\\"');
  if (!hasBackslash && !/'.*'/.test(sample.text.slice(0, 8192))) return usual;
  const rows = rowsOf(sample, usual);
  if (hasBackslash) {
    const escaped = { ...usual, backslash: true };
    const fails = (row: CsvRecord): boolean => isIrregular(row) && /\\"(?![,;|\t]|$)/.test(row.text);
    if (rows.some(fails) && !rowsOf(sample, escaped).some((row) => row.quoting === 'broken')) return escaped;
  }
  const single: Syntax = { ...usual, quote: "'" };
  const others = rowsOf(sample, single);
  const opens = (row: CsvRecord, quote: string): boolean =>
    row.text.split(delimiter).some((cell) => cell.trimStart().startsWith(quote));
  if (
    others.some((row) => row.quoting === 'broken' || (/[\r\n]/.test(row.text) && !others[0]?.text.startsWith("'"))) ||
    share(rows, (row) => opens(row, '"')) > 0.1
  )
    return usual;
  const widths = (all: CsvRecord[]): number => new Set(all.map((row) => row.fields.length)).size;
  const throughout = others.length > 1 && others.every((row) => opens(row, "'"));
  const textQuoted =
    others.length > 2 &&
    others
      .slice(1)
      .every(
        (row) =>
          opens(row, "'") && row.text.split(delimiter).every((cell) => cell.includes("'") || shapeOf(cell) !== 'text'),
      );
  const evensOut = widths(others) === 1 && widths(rows) > 1 && others.length === rows.length;
  return throughout || textQuoted || evensOut ? single : usual;
}
