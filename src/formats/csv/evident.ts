// Most small files are the feed's last header and then nothing but rows. Seeing that takes a fifth of the time of a plan.
import type { Cleaned, ReadOptions } from '../layout.ts';
import { quoted } from '../output.ts';
import type { CsvRecord } from './record.ts';
import { bareName, type Shape, shapeOf } from './shapes.ts';
import { RecordReader } from './syntax/records.ts';
import { faultCode } from './table/endings.ts';
import { isFooter, MENTIONS_TOTAL } from './table/footer.ts';
import { isLabelledTrailer } from './table/trailer.ts';

/** A value of one of these in every row rules out titles, units and second headers. */
const ANCHORS = ['-?\\d{1,40}(?:\\.\\d{1,40})?', '\\d{4}-\\d\\d-\\d\\d(?:[T ][\\d:.]{5,20}Z?)?'];
const IS_ANCHOR = ANCHORS.map((pattern) => new RegExp(`^${pattern}$`));
/** Quotes, escapes, line ends, debris and unreadable bytes. */
const ODD = '"\\\\\\x00-\\x1f\\ufeff\\ufffe\\uffff';

/** An export's error message starts within so many characters of the end. */
const END = 400;

export interface Evident {
  layout: Omit<Cleaned, 'encoding'>;
  /** In the form of the cleaning stream. */
  rows(): string;
}

/** A batch's files share one list. */
const plainHeaders = new WeakMap<string[], boolean>();

function arePlain(headers: string[]): boolean {
  const isName = (header: string): boolean => /^[\p{L}_][^"'\\]*$/u.test(header) && shapeOf(header) === 'text';
  const names = plainHeaders.has(headers) ? [] : headers.filter(isName).map(bareName);
  const verdict =
    plainHeaders.get(headers) ?? (new Set(names.filter(Boolean)).size === headers.length && names[1] !== 'header');
  plainHeaders.set(headers, verdict);
  return verdict && headers.length > 1;
}

/** The delimiter that a file with the last one's header has, if nothing about the feed calls for a closer look. */
function usualDelimiter({ settings, remembered, lastHeaders = [], records, fixed }: ReadOptions): string | undefined {
  const { delimiter = '', escapes } = remembered ?? {};
  const isSet = settings.skipRows || settings.escapes || settings.rowNames || settings.header === false;
  if (isSet || escapes || records || fixed || (settings.delimiter ?? delimiter) !== delimiter) return undefined;
  return /^[,;|\t]$/.test(delimiter) && arePlain(lastHeaders) ? delimiter : undefined;
}

function rowPattern(delimiter: string, { fields, ending }: CsvRecord): RegExp | undefined {
  const anchor = fields.findIndex((field) => IS_ANCHOR.some((pattern) => pattern.test(field)));
  const value = ANCHORS[IS_ANCHOR.findIndex((pattern) => pattern.test(fields[anchor] ?? ''))];
  if (!value) return undefined;
  const cell = `(?:"[^${ODD}]*"|(?!\\s*')[^${delimiter}${ODD}]*)`;
  const start = anchor > 0 ? `(?="?[A-Za-z\\d])(?!(?:"[^"]*?|[^${delimiter}]*?)(?:${MENTIONS_TOTAL.source}))` : '';
  const [before, after] = [
    `(?:${cell}[${delimiter}]){${anchor}}`,
    `(?:[${delimiter}]${cell}){${fields.length - anchor - 1}}`,
  ];
  return new RegExp(`${start}${before}(?:${value}|"${value}")${after}${ending}`, anchor > 0 ? 'iy' : 'y');
}

/** Whether the file may end in something that is no row, whatever the columns' shapes. */
function mayClose(text: string, last: CsvRecord): boolean {
  const shapes = last.fields.map((): Shape => 'number');
  return isLabelledTrailer(last) || isFooter(last, shapes, true) || [last, { text: text.slice(-END) }].some(faultCode);
}

/** A whole file's layout and rows, if it is so plain that no plan could read it another way. */
export function evidentRows(text: string, options: ReadOptions): Evident | undefined {
  const delimiter = usualDelimiter(options);
  const { lastHeaders: headers = [] } = options;
  if (!delimiter || !text.endsWith('\n')) return undefined;
  const body = text.indexOf('\n') + 1;
  const top = text.slice(text.startsWith('\ufeff') ? 1 : 0, body);
  const lastLine = text.slice(text.lastIndexOf('\n', text.length - 2) + 1);
  const [header, last] = new RecordReader({ delimiter, quote: '"', backslash: false }).read(top + lastLine, true);
  if (!header || !last || body === text.length || last.fields.length !== headers.length) return undefined;
  const isHeader = header.text === headers.join(delimiter) || header.text === `"${headers.join(`"${delimiter}"`)}"`;
  const row = isHeader && header.fields.length === headers.length && rowPattern(delimiter, last);
  if (!row || header.ending !== last.ending || mayClose(text, last)) return undefined;

  const starts = [body];
  for (row.lastIndex = body; row.lastIndex < text.length; starts.push(row.lastIndex))
    if (!row.test(text)) return undefined;
  const count = starts.length - 1;
  const cells = new RegExp(delimiter === ',' ? '"([^"]*)"' : `"([^"]*)"|[^${delimiter}]+|.`, 'gs');
  const plainCell = (cell: string, inner?: string): string => (cell === delimiter ? ',' : quoted(inner ?? cell));
  return {
    layout: {
      headers: [...headers],
      headerless: false,
      delimiter,
      warnings: [],
      leftOut: [],
      sections: [{ header: 1, indent: 0, runs: [[1, count, 2, 1]] }],
      rows: count,
    },
    rows() {
      let lines = '';
      for (let at = 1; at <= count; at++) {
        const line = text.slice(starts[at - 1], (starts[at] as number) - last.ending.length);
        lines += `${at},,,${delimiter === ',' && !line.includes('"') ? line : line.replace(cells, plainCell)}\n`;
      }
      return lines;
    },
  };
}
