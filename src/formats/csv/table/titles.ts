import type { CsvRecord } from '../record.ts';
import {
  commonest,
  compare,
  filled,
  hasText,
  isComment,
  isRule,
  isTyped,
  knownShare,
  type Shape,
  shapeOf,
  soundsLikeHeader,
} from '../shapes.ts';
import { bodyShapes, isGroupRow, isLabels } from './labels.ts';

/** What the rows well inside the table look like. */
interface Body {
  width: number;
  shapes: Shape[];
  typed: boolean;
  known: Set<string>;
}

/** A row, and those below it. */
type Rows = [row: CsvRecord, next: CsvRecord, ...rest: CsvRecord[]];

const MAX_TITLE_LINES = 100;

/** How many of a file's first rows, none of them empty, stand above its table. */
export function countTitles(rows: CsvRecord[], known: Set<string>, headerless: boolean): number {
  if (rows[0] && filled(rows[0]).length > 1 && knownShare(rows[0].fields, known) > 0.5) return 0;
  const content = rows.filter((row) => !isComment(row) && !isRule(row));
  const body = describeBody(content.length > 0 ? content : rows, known);
  const limit = MAX_TITLE_LINES + rows.length - content.length;
  for (let count = 0; count < limit; count++) {
    const [row, next, ...rest] = rows.slice(count, count + MAX_TITLE_LINES);
    // Titles all the way down are rows of a sparse table.
    if (!row || !next) return content.length > 3 ? 0 : count;
    const mayBeData =
      row.fields.length === body.width && !isComment(row) && compare(row.fields, body.shapes).unlike === 0;
    if ((headerless && mayBeData) || !isTitle([row, next, ...rest], body)) return count;
  }
  return 0;
}

function describeBody(content: CsvRecord[], known: Set<string>): Body {
  const table = content.filter((row) => filled(row).length > 1);
  const rows = (table.length > 0 ? table : content).slice(0, 300);
  // Pairs such as "Account,123" may outnumber the rows of a short table, so wider rows have more votes.
  const votes = rows.flatMap(({ fields: { length } }) => Array<number>(length > 2 ? 3 : 1).fill(length));
  const width = commonest(votes) ?? 1;
  const full = rows.filter((row) => row.fields.length === width);
  const shapes = bodyShapes(full.slice(Math.floor(full.length / 2)), width);
  return { width, known, shapes, typed: shapes.some(isTyped) };
}

function isTitle(rows: Rows, body: Body): boolean {
  const [row, next] = rows;
  const count = filled(row).length;
  if (isRule(row)) return true;
  if (count >= Math.min(2, body.width) && knownShare(row.fields, body.known) > 0.5) return false;
  if (isHeaderRecord(row, next)) return true;
  if (body.width === 1) return isTitleOfList(rows, body);
  if (isComment(row)) {
    // A header may start with # too, but then it is as wide as the table and stands right above data.
    if (row.fields.length < body.width || count === 1 || isProse(row, next)) return true;
    return isLabels(next, body.shapes) || (isComment(next) && /^(#+|\/\/) /.test(row.text));
  }
  return count === 1 ? isLoneTitle(rows, body) : isPreamble(rows, body);
}

/** A record such as `HDR,20310519,ORDERS`, which is about the file, however wide it is. */
function isHeaderRecord({ fields }: CsvRecord, next: CsvRecord): boolean {
  const isStamp = (cell: string): boolean => shapeOf(cell) === 'date' || /^20\d{6}(\d{4}|\d{6})?$/.test(cell);
  const [type = ''] = fields;
  // In a column of one-letter codes, H may be one of them.
  const opens = /^(HDR|HEADER)$/.test(type) || (type === 'H' && (next.fields[0] === 'D' || !next.fields.some(isStamp)));
  return opens && next.fields[0] !== type && fields.some(isStamp);
}

function isProse(row: CsvRecord, next: CsvRecord): boolean {
  return /\S, \S/.test(row.text) && row.quoting === 'none' && !next.text.includes(', ');
}

function looksLikeData(row: CsvRecord, { shapes }: Body): boolean {
  return compare(row.fields, shapes).alike > 0 && !isLabels(row, shapes) && filled(row).length > 1;
}

/** Above one column, only a comment mark or an empty line sets a title apart. */
function isTitleOfList([row, next, third]: Rows, { shapes }: Body): boolean {
  if (/^(#+|\/\/|--) (?!of )/.test(row.text)) return true;
  const apart = next.line > row.line + 1 && third?.line === next.line + 1;
  return apart && shapeOf(row.text) === 'text' && (isLabels(next, shapes) || soundsLikeHeader(next.text));
}

/** A row with one cell is a title, unless it is a header with gaps or a sparse row of data. */
function isLoneTitle([row, next]: Rows, body: Body): boolean {
  const overData = looksLikeData(next, body);
  if (row.fields.length < body.width) return !(overData && compare(row.fields, body.shapes).alike > 0);
  if (overData) return false;
  if (body.width === 2 && !hasText(row.fields[0])) return isLabels(next, body.shapes);
  const oneName = soundsLikeHeader(row.text) && !/\s/.test(row.text) && next.line === row.line + 1;
  if (oneName && !isLabels(next, body.shapes) && !filled(next).some(soundsLikeHeader)) return false;
  return !isGroupRow(row, next, body.shapes);
}

/** Whether pairs such as "Account,123" run from here to an empty line, below which a two-column table has its header. */
function opensPairs(rows: Rows, { shapes }: Body): boolean {
  const gap = rows.findIndex((row, index) => row.line > rows[0].line + index);
  const header = rows[gap];
  if (!header || gap > 10 || !isLabels(header, shapes)) return false;
  const pairs = rows.slice(0, gap).map(({ fields }) => fields.map(shapeOf));
  // A table would have its words in the first row, and values of one shape below them.
  const values = pairs.map(([, value]) => value);
  const tabular = !isTyped(values[0]) && new Set(values.slice(1)).size <= 1;
  const headerless = new Set(values).size === 1;
  return pairs.every(([label]) => label === 'text') && !tabular && !headerless;
}

/** A row with several cells is a title only if a better header follows, with no table in between. */
function isPreamble([row, ...later]: Rows, body: Body): boolean {
  const { width, shapes, typed } = body;
  const [next] = later;
  if (width === 2 && opensPairs([row, ...later], body)) return true;
  const count = filled(row).length;
  const offset = later.findIndex((other) => {
    const cells = filled(other);
    if (cells.length < Math.max(2, count, width * 0.6) || /:\s*$/.test(cells[0] ?? '')) return false;
    return !typed || (isLabels(other, shapes) && (cells.length >= width || cells.length > count));
  });
  const header = later[offset];
  if (!header || header.text === row.text || isGroupRow(row, next, shapes)) return false;
  const data = later.slice(0, offset).filter((other) => looksLikeData(other, body) && other.fields.length >= width);
  if (data.filter((other) => filled(other).length > 2).length > 1 || data.length > 10) return false;

  const narrow = row.fields.length < width;
  const sparser = count < filled(header).length;
  const sparse = count <= width / 2;
  const apart = header.line - row.line > offset + 1;
  const prose = isProse(row, next);
  const caption = prose || /:(\s|$)/.test(row.fields[0] ?? '');
  const hasValue = row.fields.some((cell) => isTyped(shapeOf(cell)));
  if (!typed) {
    if (caption) return narrow || apart || (prose && header.fields.some(soundsLikeHeader));
    return sparser && (apart || hasValue || (narrow && sparse));
  }
  if (narrow || caption) return true;
  if (width === 2) return apart && (hasValue || !looksLikeData(next, body));
  return (
    sparser && (apart || sparse || (hasValue && offset < 3)) && (!looksLikeData(next, body) || filled(next).length <= 2)
  );
}
