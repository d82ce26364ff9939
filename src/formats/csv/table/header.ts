import type { CsvSettings } from '../../../model/settings.ts';
import type { CsvRecord } from '../record.ts';
import {
  commonest,
  compare,
  filled,
  hasText,
  isComment,
  isEmpty,
  isRule,
  isTyped,
  knownShare,
  shapeOf,
  soundsLikeHeader,
} from '../shapes.ts';
import { GARBLED_MARK } from '../syntax/records.ts';
import { bodyShapes, hasRepeats, isData, isGroupRow, isLabels } from './labels.ts';
import { countTitles } from './titles.ts';

export interface Header {
  /** The line on which the header starts or, without one, the data. */
  line: number;
  /** The header's rows. None in a file that has no header. */
  rows: CsvRecord[];
  names: string[];
  warnings: string[];
}

const MAX_HEADER_ROWS = 4;
/** What is left of a byte-order mark in a header that was quoted with it, or that R made a name of. */
const MARK_IN_NAME = new RegExp(`^(${GARBLED_MARK}|\ufeff|ï\\.\\.|X\\.U\\.FEFF\\.)+(?:"(.*)"$)?`);

/** Whether `next` goes on with the header, as a row of units does. A row of data with words in it must not pass. */
function continuesHeader(row: CsvRecord, next: CsvRecord, below: CsvRecord[], width: number): boolean {
  if (next.line !== row.line + 1 || below.length === 0 || isRule(next) || isComment(next) || next.text === row.text)
    return false;
  // A row with a number or a date can only name the columns of groups, which takes gaps or repeats in the row above.
  if (
    row.fields.length >= next.fields.length &&
    row.fields.every(hasText) &&
    !hasRepeats(row) &&
    next.fields.some((cell) => isTyped(shapeOf(cell)))
  )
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
  // A dash stands for no unit.
  const named = cells.filter((cell) => cell.trim() !== '-');
  const units = unlike === named.length && named.every((cell) => cell.trim().length <= 5);
  return units || (unlike > 1 && !hasRepeats(next) && (cells.some(soundsLikeHeader) || unlike > 3));
}

function joinNames(rows: CsvRecord[]): string[] {
  const width = Math.max(...rows.map((row) => row.fields.length));
  const groups = rows.map(() => '');
  return Array.from({ length: width }, (_, column) => {
    const cells = rows.map((row) => row.fields[column]?.replace(MARK_IN_NAME, '$2').trim() ?? '');
    for (const [level, cell] of cells.entries()) {
      // A merged cell is written once, and stands over every column up to the next.
      if (cell || level === rows.length - 1 || !cells.slice(level).some(Boolean)) groups.fill('', level)[level] = cell;
    }
    return [...new Set(groups.filter(Boolean))].join(' ');
  });
}

/** Finds the header among a file's first records. There is none to find if they are all empty. */
export function findHeader(records: CsvRecord[], settings: CsvSettings, known: Set<string>): Header | undefined {
  const all = records.filter((record) => !isEmpty(record));
  const start = settings.skipRows === undefined ? countTitles(all, known, settings.header === false) : 0;
  const found = headerAt(all, start, settings, known);
  if (!found || settings.skipRows !== undefined || settings.header === false || knownShare(found.names, known) > 0)
    return found;
  // The feed's own header further down outweighs a guess, unless data stands above it.
  const anchor = all
    .slice(0, 30)
    .findIndex((row) => filled(row).length >= Math.min(2, known.size) && knownShare(row.fields, known) > 0.7);
  const dataAbove = found.rows.length === 0 && all[start]?.fields.some((cell) => isTyped(shapeOf(cell)));
  return anchor > start && !dataAbove ? headerAt(all, anchor, settings, known) : found;
}

const lineOf = ({ number, line }: CsvRecord): number => number ?? line;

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
          (row.fields.length === first.fields.length || filled(row).length > 1),
      );
  const rest = below(start + 1);
  if (!(settings.header ?? !isData(first, rest, known))) {
    const width = Math.max(first.fields.length, commonest(rest.map((row) => row.fields.length)) ?? 0);
    const warnings =
      settings.header === false
        ? []
        : [
            `Line ${lineOf(first)} looks like data, so the file is read as having no header and its columns are COL_1, COL_2… ` +
              'Set csv.header to decide it.',
          ];
    return { line: first.line, rows: [], names: Array<string>(width).fill(''), warnings };
  }
  const rows = [first];
  // `header: true` with `skipRows` pins the header to one line.
  const pinned = settings.header === true && settings.skipRows !== undefined;
  while (!pinned && rows.length < MAX_HEADER_ROWS) {
    const next = all[start + rows.length];
    if (!next || !continuesHeader(rows.at(-1) ?? first, next, below(start + rows.length + 1), first.fields.length))
      break;
    rows.push(next);
  }
  // A row of units or groups that is new to the feed must not rename its columns.
  const familiar = rows.find(
    (row) => knownShare(row.fields, known) === 1 && row.fields.every(hasText) && !hasRepeats(row),
  );
  const warnings: string[] = [];
  if (rows.length > 1) {
    warnings.push(
      `Lines ${lineOf(first)} to ${lineOf(rows.at(-1) ?? first)} are read as one header${familiar ? '' : ', and their names are joined'}. ` +
        'For a header of one line, set csv.skipRows and csv.header.',
    );
  } else if (
    settings.header === undefined &&
    knownShare(first.fields, known) === 0 &&
    compare(first.fields, bodyShapes(rest, first.fields.length)).alike > 0
  ) {
    warnings.push(
      `Line ${lineOf(first)} is read as the header, though it holds numbers or dates. If it is data, set csv.header to false.`,
    );
  }
  return { line: first.line, rows, names: joinNames(familiar ? [familiar] : rows), warnings };
}
