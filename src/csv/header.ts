import type { CsvSettings } from '../config/schema.ts';
import type { CsvRecord } from './records.ts';
import {
  columnShapes,
  commonest,
  compare,
  filled,
  hasText,
  isComment,
  isEmpty,
  isRule,
  isTyped,
  knownShare,
  type Shape,
  shapeOf,
  soundsLikeHeader,
} from './shapes.ts';

export interface Header {
  /** The line on which the header starts or, without one, the data. */
  line: number;
  /** The header's rows. None in a file that has no header. */
  rows: CsvRecord[];
  names: string[];
  warnings: string[];
}

/** What the rows well inside the table look like. */
interface Body {
  width: number;
  shapes: Shape[];
  known: Set<string>;
}

const MAX_TITLE_LINES = 100;
const MAX_HEADER_ROWS = 4;

function bodyShapes(rows: CsvRecord[], width: number): Shape[] {
  return columnShapes(
    rows.slice(0, width > 100 ? 20 : 100).map((row) => row.fields),
    width,
  );
}

/** Words above numbers or dates. */
function isLabels(row: CsvRecord, shapes: Shape[]): boolean {
  const { alike, unlike } = compare(row.fields, shapes);
  return unlike > 0 && (alike === 0 || isPivot(row, []));
}

/** Whether a row's numbers are years or steps that head columns of other numbers. */
function isPivot(row: CsvRecord, below: CsvRecord[]): boolean {
  const columns = [...row.fields.keys()].filter((column) => isTyped(shapeOf(row.fields[column])));
  const values = columns.map((column) => Number(row.fields[column]));
  const steps = values.slice(1).map((value, index) => value - (values[index] ?? 0));
  if (values.length === 0 || !(steps.every((step) => step > 0) || steps.every((step) => step < 0))) return false;
  const all = (test: (cell: string, above: string) => boolean): boolean =>
    below.every(({ fields }) =>
      columns.every(
        (column) => !hasText(fields[column]) || test(fields[column]?.trim() ?? '', row.fields[column]?.trim() ?? ''),
      ),
    );
  const isYear = (cell: string): boolean => /^(19|20)\d\d(0[1-9]|1[0-2])?$/.test(cell);
  const labelled = columns[0] !== 0;
  if (values.every((value) => isYear(String(value)))) {
    const run = steps.length > 0 && steps.every((step) => Math.abs(step) === 1);
    if (run && labelled) return below.length === 0 || !all(isYear);
    return (labelled || steps.length > 0) && all((cell) => !/^[12]\d{3}$/.test(cell));
  }
  if (steps.length === 0 || !values.every(Number.isInteger)) return false;
  const even = steps.length > 1 && steps.every((step) => step === steps[0]);
  const otherShape =
    below.length > 0 &&
    all((cell, above) => !/^\d+$/.test(cell) || (below.length > 1 && Math.abs(cell.length - above.length) > 1));
  return (
    (labelled && soundsLikeHeader(row.fields[0] ?? '')) ||
    (otherShape && (even || labelled)) ||
    (even && !hasText(row.fields[0]))
  );
}

function isTitle(rows: CsvRecord[], index: number, { width, shapes, known }: Body): boolean {
  const row = rows[index];
  const next = rows[index + 1];
  if (!row || !next) return false;
  const count = filled(row).length;
  if (isRule(row)) return true;
  if (count > 1 && knownShare(row.fields, known) > 0.5) return false;
  if (width === 1) {
    if (knownShare(row.fields, known) === 1) return false;
    if (/^(#+|\/\/|--) (?!of )/.test(row.text)) return true;
    const apart = next.line > row.line + 1 && rows[index + 2]?.line === next.line + 1;
    return (
      index < 3 && apart && shapeOf(row.text) === 'text' && (isLabels(next, shapes) || soundsLikeHeader(next.text))
    );
  }
  const typed = shapes.some(isTyped);
  const prose = /\S, \S/.test(row.text) && row.quoting === 'none' && !next.text.includes(', ');
  const fullWidth = row.fields.length >= width;
  if (isComment(row))
    return (
      !fullWidth || count === 1 || prose || isLabels(next, shapes) || (isComment(next) && /^(#+|\/\/) /.test(row.text))
    );
  const overData =
    typed && compare(next.fields, shapes).alike > 0 && !isLabels(next, shapes) && filled(next).length > 1;
  if (count === 1) {
    if (!fullWidth) return true;
    if (compare(row.fields, shapes).alike > 0 && overData) return false;
    if (width === 2 && !hasText(row.fields[0])) return isLabels(next, shapes);
    if (
      !overData &&
      !isLabels(next, shapes) &&
      !typed &&
      next.line === row.line + 1 &&
      soundsLikeHeader(row.text) &&
      !/\s/.test(row.text)
    )
      return false;
    if (!overData) return !isGroupRow(row, next, shapes);
  }

  const later = rows.slice(index + 1, index + MAX_TITLE_LINES);
  const offset = later.findIndex((other) => {
    const cells = filled(other);
    if (cells.length < Math.max(2, count, width * 0.6)) return false;
    return typed
      ? (isLabels(other, shapes) && cells.length >= width - 1) || (isLabels(other, shapes) && cells.length > count)
      : !/:\s*$/.test(cells[0] ?? '');
  });
  const header = later[offset];
  if (!header || isGroupRow(row, next, shapes)) return false;
  const between = later.slice(0, offset);
  if (
    between.filter((other) => filled(other).length > Math.max(2, count) && compare(other.fields, shapes).alike > 0)
      .length > 1
  )
    return false;
  const apart = header.line - row.line > offset + 1;
  const caption = prose || /:(\s|$)/.test(row.fields[0] ?? '');
  const hasValue = row.fields.some((cell) => isTyped(shapeOf(cell)));
  if (!typed)
    return caption
      ? !fullWidth || apart || (prose && header.fields.some(soundsLikeHeader))
      : count < filled(header).length && (apart || hasValue || (!fullWidth && count <= width / 2));
  if (!fullWidth) return true;
  if (isLabels(row, shapes) && !caption && !hasValue)
    return count < filled(header).length && (offset > 0 || apart) && count <= width / 2 && !overData;
  return (
    caption ||
    (apart && ((count < filled(header).length && !overData) || width === 2)) ||
    (count <= width / 2 && offset < 10 && !overData)
  );
}

const hasRepeats = (row: CsvRecord): boolean => new Set(filled(row)).size < filled(row).length;

/** Whether `row` names groups of the columns that `next` names one by one, as merged cells do. */
function isGroupRow(row: CsvRecord, next: CsvRecord, shapes: Shape[]): boolean {
  if (next.line !== row.line + 1 || row.fields.length < next.fields.length - 2 || row.fields.length < 3) return false;
  const gaps = next.fields.filter((cell, column) => column > 0 && hasText(cell) && !hasText(row.fields[column])).length;
  if (gaps === 0 && !hasRepeats(row)) return false;
  const pair = hasText(row.fields[0]) && hasText(next.fields[0]) && !row.fields.slice(2).some(hasText);
  if (pair || /:\s*$/.test(row.fields[0] ?? '')) return false;
  if (!shapes.some(isTyped)) return gaps > 0 && hasRepeats(next) && filled(next).some(soundsLikeHeader);
  return (
    isLabels(next, shapes) &&
    (filled(row).length > 1 || hasRepeats(next) || !hasText(next.fields[0]) || (hasText(row.fields[1]) && gaps === 1))
  );
}

/** Whether `next` goes on with the header, as a row of units does. A row of data with words in it must not pass. */
function continuesHeader(row: CsvRecord, next: CsvRecord, below: CsvRecord[], width: number): boolean {
  if (next.line !== row.line + 1 || below.length === 0 || isRule(next) || isComment(next) || next.text === row.text)
    return false;
  const shapes = bodyShapes(below, width);
  if (isGroupRow(row, next, shapes)) return true;
  if (
    !isLabels(next, shapes) ||
    next.fields.length !== row.fields.length ||
    below.slice(0, 20).some((other) => other.text === next.text)
  )
    return false;
  const cells = filled(next);
  if (cells.some((cell) => isTyped(shapeOf(cell)))) return false;
  if (cells.every((cell) => /^\s*[([].*[)\]]\s*$/.test(cell))) return true;
  const { unlike } = compare(next.fields, shapes);
  if (cells.length === 1 && hasText(next.fields[0])) return !hasText(row.fields[0]);
  return unlike === cells.length || (unlike > 1 && !hasRepeats(next) && (isTyped(shapes[0]) || unlike > 2));
}

function joinNames(rows: CsvRecord[]): string[] {
  const width = Math.max(...rows.map((row) => row.fields.length));
  const groups = rows.map(() => '');
  return Array.from({ length: width }, (_, column) => {
    const cells = rows.map((row) => row.fields[column]?.trim() ?? '');
    for (const [level, cell] of cells.entries()) {
      // A merged cell is written once, and stands over every column up to the next.
      if (cell || level === rows.length - 1 || !cells.slice(level).some(Boolean)) groups.fill('', level)[level] = cell;
    }
    return [...new Set(groups.filter(Boolean))].join(' ');
  });
}

/** Letter case and digits, with the words taken away. */
const outline = (cell: string): string =>
  cell
    .trim()
    .replace(/\p{Lu}+/gu, 'A')
    .replace(/\p{Ll}+/gu, 'a')
    .replace(/\d+/g, '9');

function isData(row: CsvRecord, below: CsvRecord[], known: Set<string>): boolean {
  const shapes = bodyShapes(below, row.fields.length);
  const { alike, unlike } = compare(row.fields, shapes);
  const share = knownShare(row.fields, known);
  if (share >= 0.5 || (share > 0 && alike === 0)) return false;
  if (below.length === 0) return row.fields.some((cell) => isTyped(shapeOf(cell))) && !isPivot(row, below);
  if (alike > unlike) return !isPivot(row, below.slice(0, 20)) || (known.size > 0 && share === 0 && unlike === 0);
  if (unlike > 0) return alike > 0 && isTyped(shapeOf(row.fields[0])) && !isPivot(row, below.slice(0, 20));
  if (row.fields.some(soundsLikeHeader)) return false;
  const everyBelow = (column: number, test: (cell: string) => boolean): boolean =>
    below.slice(0, 20).every(({ fields }) => test(fields[column] ?? ''));
  if (known.size === 0) {
    // Codes such as A-17 over A-18 are data.
    const mask = (cell: string): string => cell.replace(/\d/g, '9');
    return row.fields.some(
      (cell, column) => /\d\d/.test(cell) && everyBelow(column, (other) => mask(other) === mask(cell)),
    );
  }
  const standsOut = (cell: string, column: number): boolean =>
    everyBelow(column, (other) => outline(other).slice(0, 2) !== outline(cell).slice(0, 2));
  return !row.fields.every(standsOut);
}

/** Finds the header among a file's first records. There is none to find if they are all empty. */
export function findHeader(records: CsvRecord[], settings: CsvSettings, known: Set<string>): Header | undefined {
  const all = records.filter((record) => !isEmpty(record));
  const content = all.filter((row) => !isComment(row) && !isRule(row));
  const table = content.filter((row) => filled(row).length > 1);
  const usable = (table.length > 0 ? table : content.length > 0 ? content : all).slice(0, 300);
  // Titles may outnumber the rows of a short table, so a row counts for as much as it is wide.
  const width =
    commonest(
      usable.flatMap((row) =>
        Array<number>(Math.min(row.fields.length, 4) - (row.fields.length > 1 ? 1 : 0)).fill(row.fields.length),
      ),
    ) ?? 1;
  const full = usable.filter((row) => row.fields.length === width);
  const body: Body = { width, known, shapes: bodyShapes(full.slice(Math.floor(full.length / 2)), width) };

  let start = 0;
  if (settings.skipRows === undefined) {
    const limit = MAX_TITLE_LINES + all.length - content.length;
    while (start < limit && isTitle(all, start, body)) start++;
    if (start === limit || (start > 0 && start === all.length - 1 && all.length > 3)) start = 0;
  }
  const found = headerAt(all, start, settings, known);
  if (!found || settings.skipRows !== undefined || settings.header === false || knownShare(found.names, known) > 0)
    return found;
  // The feed's own header further down outweighs a guess, unless data stands above it.
  const anchor = all
    .slice(0, 30)
    .findIndex((row) => filled(row).length >= Math.min(2, known.size) && knownShare(row.fields, known) > 0.7);
  const dataAbove = found.rows.length === 0 && compare(all[start]?.fields ?? [], body.shapes).alike > 0;
  return anchor > start && !dataAbove ? headerAt(all, anchor, settings, known) : found;
}

function headerAt(all: CsvRecord[], start: number, settings: CsvSettings, known: Set<string>): Header | undefined {
  const first = all[start];
  if (!first) return undefined;
  const below = (index: number): CsvRecord[] =>
    all
      .slice(index, index + 200)
      .filter(
        (row) =>
          row.text !== first.text &&
          !isRule(row) &&
          (filled(row).length > 1 || row.fields.length === first.fields.length),
      );
  const rest = below(start + 1);
  if (!(settings.header ?? !isData(first, rest, known))) {
    const width = Math.max(first.fields.length, commonest(rest.map((row) => row.fields.length)) ?? 0);
    const warnings =
      settings.header === false
        ? []
        : [
            `Line ${first.line} looks like data, so the file is read as having no header and its columns are COL_1, COL_2… ` +
              'Set csv.header to decide it.',
          ];
    return { line: first.line, rows: [], names: Array<string>(width).fill(''), warnings };
  }
  const rows = [first];
  const isKnown = knownShare(first.fields, known) === 1 && first.fields.every(hasText) && !hasRepeats(first);
  // `header: true` with `skipRows` pins the header to one line.
  const pinned = settings.header === true && settings.skipRows !== undefined;
  while (!isKnown && !pinned && rows.length < MAX_HEADER_ROWS) {
    const next = all[start + rows.length];
    if (!next || !continuesHeader(rows.at(-1) ?? first, next, below(start + rows.length + 1), first.fields.length))
      break;
    rows.push(next);
  }
  const warnings: string[] = [];
  if (rows.length > 1) {
    warnings.push(
      `Lines ${first.line} to ${first.line + rows.length - 1} are read as one header, and their names are joined. ` +
        'For a header of one line, set csv.skipRows and csv.header.',
    );
  } else if (
    settings.header === undefined &&
    knownShare(first.fields, known) === 0 &&
    compare(first.fields, bodyShapes(rest, first.fields.length)).alike > 0
  ) {
    warnings.push(
      `Line ${first.line} is read as the header, though it holds numbers or dates. If it is data, set csv.header to false.`,
    );
  }
  return { line: first.line, rows, names: joinNames(rows), warnings };
}
