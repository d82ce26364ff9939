import { BadFile } from '../../model/errors.ts';
import type { Hold } from '../../model/hold.ts';
import type { ReadOptions } from '../layout.ts';
import { MAX_COLUMNS, noRows, QUIET_DAY, tooManyColumns } from '../limits.ts';
import { refuseOtherText } from '../signatures.ts';
import { UNREADABLE } from '../unreadable.ts';
import type { CsvRecord } from './record.ts';
import type { SelectedLines } from './selected-lines.ts';
import { bareName, columnShapes, commonest, hasText, isEmpty, isRule, type Shape } from './shapes.ts';
import { findDelimiter, findQuoting, type Sample } from './syntax/delimiter.ts';
import { hasOnlyEscapes } from './syntax/escapes.ts';
import { NO_DELIMITER, type Syntax } from './syntax/quotes.ts';
import { RecordReader, withoutDebris } from './syntax/records.ts';
import { saysNoRows } from './table/endings.ts';
import { fixedWidthHold } from './table/fixed-width.ts';
import { findHeader, type Header } from './table/header.ts';
import { findRowNames } from './table/row-names.ts';

/** Both paths judge a file by this many of its first characters, so that they judge it alike. */
export const SAMPLE_LENGTH = 2 ** 18;

/** How to read a file, as far as its start shows. */
export interface Plan {
  syntax: Syntax;
  /** Lines that `csv.skipRows` or a `sep=` line take off the top, whatever quotes they hold. */
  skipped: string[];
  /** How many characters those lines take. */
  offset: number;
  /** Its line numbers count from below the skipped lines. */
  header: Header;
  /** The number of fields in a usual row. */
  width: number;
  /** The fields that become columns, from `from` up to but not including `to`. The others have no header or value. */
  from: number;
  to: number;
  shapes: Shape[];
  /** The sender leaves off empty fields at the end of a row, so a short row is whole. */
  padShortRows: boolean;
  mayBeEmpty?: boolean;
  /** The start has no backslash that rules out MySQL's escapes, and the file may go on to show them `later`. */
  mayEscape?: 'later' | 'unshown';
  /** The label of the trailer in the feed's last file. */
  usualTrailer?: string;
  /** The columns are added up, for a trailer to be checked by. */
  sums?: boolean;
  /** Why the file cannot be read as it is set up. */
  hold?: Hold;
}

/** A later row showed the plan to be wrong, so the file must be read again with this one. */
export class Replan extends Error {
  constructor(readonly plan: Plan) {
    super('The file must be read again.');
  }
}

export const SAMPLE_RECORDS = 2000;
const SEP_LINE = /^"?sep=([^\r\n"]{1,3}?)"?[,;\t]*(\r\n?|\n)/i;
const DELIMITER_NAMES: Record<string, string> = { '\\t': '\t', tab: '\t', space: ' ' };

const knownNames = ({ knownHeaders }: ReadOptions): Set<string> => new Set(knownHeaders.map(bareName).filter(Boolean));

/** `undefined` if `start` is too short to tell. It is the text of the `whole` file, or of its beginning. */
export function planReading(
  start: string,
  whole: boolean,
  options: ReadOptions,
  selected?: SelectedLines,
): Plan | undefined {
  const { settings } = options;
  const text = withoutDebris(start);
  const sep = SEP_LINE.exec(text);
  const skipped: string[] = [];
  let offset = 0;
  for (const line of text.matchAll(/([^\r\n]*)(\r\n?|\n|$)/g)) {
    if (skipped.length >= (settings.skipRows || (sep ? 1 : 0))) break;
    skipped.push(line[1] ?? '');
    offset += line[0].length;
  }
  const sample: Sample = { text: text.slice(offset), whole, known: knownNames(options) };
  refuseOtherText(sample.text);

  const set = settings.delimiter && (DELIMITER_NAMES[settings.delimiter.toLowerCase()] ?? settings.delimiter);
  if (set && /["\r\n]/.test(set))
    throw new BadFile('csv.delimiter cannot hold a double quote or a line end. Change it.');
  const given = set ?? sep?.[1]?.replace('\\t', '\t');
  const named = findRowNames(sample, given, options);
  const syntax = named?.syntax ?? findQuoting(sample, given ?? findDelimiter(sample, options), options);
  const records = new RecordReader(syntax).read(sample.text, whole, SAMPLE_RECORDS);
  for (const record of options.records ? records : []) record.number = selected?.numberOf(record.line + skipped.length);
  const plan = planTable(records, whole, options, { syntax, skipped, offset }, named?.header);
  const hold = !given && settings.header === undefined && fixedWidthHold(sample.text, syntax.delimiter, sample.known);
  if (plan && hold) return { ...plan, hold };
  if (/^\ufeff?ï»¿/.test(start) && /[ÃÂ][\x80-\xbf]|â€/.test(text)) {
    plan?.header.warnings.push(
      'The file was saved once in the wrong encoding, so its letters came garbled, as é does in Ã©. Have it exported again.',
    );
  }
  if (!plan || settings.escapes !== undefined || syntax.backslash || !hasOnlyEscapes(sample.text, syntax.delimiter))
    return plan;
  return { ...plan, mayEscape: whole ? 'unshown' : 'later' };
}

/** Finds the table among the first records of a text or of a sheet. */
export function planTable(
  records: CsvRecord[],
  whole: boolean,
  options: ReadOptions,
  { syntax, skipped, offset }: Pick<Plan, 'syntax' | 'skipped' | 'offset'>,
  given?: Header,
): Plan | undefined {
  const { settings } = options;
  const known = knownNames(options);
  const widest = commonest(records.map((record) => record.fields.findLastIndex(hasText) + 1)) ?? 0;
  if (widest > MAX_COLUMNS) throw tooManyColumns(widest);
  const header = given ?? findHeader(records, settings, known);
  if (!header) {
    if (records.length === SAMPLE_RECORDS)
      throw noRows('its first 2,000 lines are empty. If a table follows, set csv.skipRows.');
    if (!whole) return undefined;
    throw noRows(
      settings.skipRows
        ? `nothing is left below the ${settings.skipRows} lines of csv.skipRows.`
        : 'it is empty. Have it sent again.',
    );
  }
  const lastLine = header.rows.at(-1)?.line ?? header.line - 1;
  const body = records
    .filter((record) => record.line > lastLine && !isEmpty(record) && !isRule(record))
    .slice(0, 200)
    .map((record) => record.fields);
  if (!whole && body.length < 2) return undefined;
  checkHeader(header, skipped.length);
  if (body.length === 0 && header.rows.length === 1 && header.rows.every((row) => saysNoRows(row))) {
    if (!options.mayBeEmpty || !options.lastHeaders) throw noRows(`it only says so, and has no header. ${QUIET_DAY}`);
    header.names = options.lastHeaders;
  }

  const used = [header.names, ...body.filter((fields) => fields.length > 1 && fields.length <= header.names.length)];
  const headed = header.rows.length > 0;
  // With no header to say so, an empty column may be one that the next file fills.
  const from = headed ? Math.min(...used.map((fields) => fields.findIndex(hasText))) : 0;
  const to = headed ? Math.max(...used.map((fields) => fields.findLastIndex(hasText) + 1)) : header.names.length;
  if (to - from > MAX_COLUMNS) throw tooManyColumns(to - from);
  if (!settings.delimiter && to - from === 1) warnOfOneColumn(header, syntax.delimiter, body);
  const widths = body.map((fields) => fields.length).filter((width) => width >= to);
  const width = commonest(widths.filter((width) => width <= header.names.length + 1)) ?? header.names.length;
  const rows = body.filter((fields) => fields.length >= to);
  const shapes = columnShapes((rows.length > 0 ? rows : body).slice(0, to > 100 ? 20 : 200), to);
  return {
    syntax,
    skipped,
    offset,
    header,
    width: body.some((fields) => fields.length === header.names.length) ? header.names.length : width,
    from,
    to,
    shapes,
    padShortRows: false,
    mayBeEmpty: options.mayBeEmpty,
    usualTrailer: options.remembered?.trailer?.label,
    sums: options.records !== undefined || Boolean(options.remembered?.trailer?.sums?.length),
  };
}

function checkHeader(header: Header, skipped: number): void {
  for (const row of header.rows) {
    const place = `The header on line ${row.number ?? row.line + skipped}`;
    if (row.quoting === 'broken') {
      throw new BadFile(
        `${place} has a quote that is never closed. Have the sender fix it, or set csv.skipRows if it is a title.`,
      );
    }
    if (row.text.includes(UNREADABLE) || row.text.includes('\0')) {
      throw new BadFile(
        `${place} holds binary data, or bytes that are not text in the file's encoding. Set csv.encoding.`,
      );
    }
  }
}

function warnOfOneColumn(header: Header, delimiter: string, body: string[][]): void {
  const gaps = / {2,}\S|[,;|\t]/;
  const rowsSplit = body.every((fields) => gaps.test(fields[0]?.trim() ?? ''));
  if (
    delimiter === NO_DELIMITER &&
    body.length > 0 &&
    rowsSplit &&
    body.some((fields) => /\p{L}/u.test(fields[0] ?? ''))
  ) {
    header.warnings.push(
      'The file is read as one column, though its values may hold several. If they do, set csv.delimiter.',
    );
  }
}
