import type { CsvRecord } from '../record.ts';
import {
  compare,
  filled,
  hasText,
  isComment,
  isEmpty,
  isRule,
  isTyped,
  type Shape,
  shapeOf,
  soundsLikeHeader,
} from '../shapes.ts';

const TOTAL =
  '(sub|grand)[ -]?totals?|total(s|e|es|t|i)?|totaal|totaux|sous-total|sum|summa|summe|suma|soma|somme|' +
  '(gesamt|zwischen|end)summe|(ins)?gesamt|razem|celkem|toplam|yhteensä|итого|всего|合計|合计|总计|總計|総計|小計|小计|합계';
const LABEL = new RegExp(`^[\\s*=-]*((${TOTAL})(?![\\p{L}\\d-]).{0,40}|.{1,40} (sub)?totals?:?\\s*)$`, 'iu');
/** Labels that nothing but a total has. */
const SURE_LABEL = new RegExp(
  `^[\\s*]*((sub|grand)[ -]?totals?|total général|(gesamt|zwischen)summe|(${TOTAL}) ?:)[\\s:*]*$`,
  'iu',
);
/** `Total: Search`, as advertising reports write the totals of wider scopes below the table's own. */
const SCOPED_LABEL = new RegExp(
  `^[\\s*]*((${TOTAL}) ?(:|[-–—(] ?)|.{1,40} (sub)?totals?:?\\s*$|(${TOTAL})\\s*$)`,
  'iu',
);
const WITH_COLON = new RegExp(`^\\s*(${TOTAL}) ?:`, 'iu');
const NO_FIGURE = /^[\s–—-]*$/;
/** How SAP marks a total. */
const STARS = /^ *\*+ *$/;
export const MENTIONS_TOTAL = new RegExp(TOTAL, 'i');

const ROW_COUNT =
  /^\s*(\(\d+ (rows?|row\(s\)|lignes?|zeilen?|filas?)( \p{L}+)?\)|\d+ (rows?|records?) (selected|affected|returned|exported|in set).*|completion time: .*)\s*$/iu;
const CLOSING = new RegExp(
  '^[\\s*=<[(-]*(end of (the )?(report|file|data|export|list|statement)|(eof|end|trailer|trl|footer)[\\s*=>\\])-]*$|' +
    '(report |file |data )?(generated|exported|printed|created|downloaded|extracted|produced|run)( (on|at|by|from)\\b|:| \\d)|' +
    '(sources?|notes?|disclaimer|quelle|stand) ?:|page \\d+( of |/)\\d|copyright\\b|©|confidential\\b|\\d+ (rows|records|lines)\\b|' +
    '(total|number of) (rows|records|lines)|(row|record) ?count|(rows|records) ?:|(closing|ending|final) balance|(end|schluss)saldo)',
  'i',
);

/** The rows above a possible total. */
export interface Above {
  rows: string[][];
  /** Otherwise `rows` are only the nearest. */
  complete: boolean;
}

export function amount(cell: string | undefined, decimal: '.' | ','): number {
  if (cell === undefined || shapeOf(cell) !== 'number') return Number.NaN;
  const digits = cell.replace(decimal === '.' ? /[^\d.]/g : /[^\d,]/g, '').replace(',', '.');
  return Number(digits) * (/[-−(]/.test(cell) ? -1 : 1);
}

export function relation(cell: string, column: number, above: Above): 'sum' | 'average' | 'other' {
  let found: 'average' | 'other' = 'other';
  for (const decimal of ['.', ','] as const) {
    const value = amount(cell, decimal);
    const parts = above.rows.map((row) => amount(row[column], decimal)).filter((part) => !Number.isNaN(part));
    const sum = parts.reduce((a, b) => a + b, 0);
    const matches = above.complete
      ? Math.abs(value - sum) < 0.011
      : Math.abs(value) >= Math.abs(sum) && Math.abs(value) > 10 * Math.max(...parts.map(Math.abs));
    if (matches && sum !== 0) return 'sum';
    if (value >= Math.min(...parts) && value <= Math.max(...parts)) found = 'average';
  }
  return found;
}

function addsUp(fields: string[], above: Above): boolean {
  const relations = fields.flatMap((cell, column) =>
    shapeOf(cell) === 'number' ? [relation(cell, column, above)] : [],
  );
  const count = (kind: string): number => relations.filter((one) => one === kind).length;
  return count('sum') > count('other') && count('sum') >= relations.length / 3;
}

/**
 * Whether a row sums up others. The word alone proves nothing, for a company may be called Total: it must stand where
 * no word belongs, or the numbers must add up. `groups` are the sets of rows that it might sum.
 */
export function judgeTotal(
  fields: string[],
  shapes: Shape[],
  groups: () => Above[],
  atEnd: boolean,
  belowTotal: boolean,
): 'total' | 'unsure' | 'data' {
  const at = fields.findIndex(hasText);
  const label = fields[at] ?? '';
  const labelled = LABEL.test(label) || (atEnd && STARS.test(label));
  if (!labelled && (at === 0 || !atEnd)) return 'data';
  const figures = fields.slice(labelled ? at + 1 : at).filter((cell) => shapeOf(cell) !== 'blank');
  if (figures.length === 0) return labelled && atEnd && isTyped(shapes[at]) ? 'total' : 'data';
  const onlyNumbers = figures.every((cell) => shapeOf(cell) === 'number');
  const hasGap = shapes.some((shape, column) => shape !== 'blank' && NO_FIGURE.test(fields[column] ?? ''));
  if (!labelled) {
    const keyed = (above: Above): boolean =>
      above.rows.length > 1 && above.rows.every((row) => row.slice(0, at).some(hasText));
    return onlyNumbers && groups().some((above) => keyed(above) && addsUp(fields, above)) ? 'total' : 'data';
  }
  const sure = isTyped(shapes[at]) || (SURE_LABEL.test(label) && (atEnd || hasGap));
  if (sure && (onlyNumbers || hasGap)) return 'total';
  // No row of data follows a file's total under such a name, and a scoped one needs only the gaps that a total has.
  if (atEnd && ((belowTotal && (SCOPED_LABEL.test(label) || hasGap)) || (WITH_COLON.test(label) && hasGap)))
    return 'total';
  if (!atEnd && !(hasGap && onlyNumbers)) return 'data';
  const enough = (above: Above): boolean => above.rows.length > 1 || (hasGap && above.rows.length > 0);
  if (
    (onlyNumbers || hasGap) &&
    groups().some((above) => enough(above) && (atEnd || above.complete) && addsUp(fields, above))
  )
    return 'total';
  return atEnd && onlyNumbers ? 'unsure' : 'data';
}

/** Whether several of a file's last lines are named `Total: …`. Then they are totals, whichever of them adds up. */
export function areScopedTotals(closing: CsvRecord[]): boolean {
  return closing.filter(({ fields }) => WITH_COLON.test(fields.find(hasText) ?? '')).length > 1;
}

/** Whether a line below the last row of data is a remark. `apart`: an empty line or a total stands above it. */
export function isFooter(record: CsvRecord, shapes: Shape[], apart: boolean): boolean {
  if (ROW_COUNT.test(filled(record).join(' '))) return true;
  const at = record.fields.findIndex(hasText);
  const first = record.fields[at]?.trim() ?? '';
  if (shapes.length === 1) return (apart || isTyped(shapes[0])) && (CLOSING.test(first) || isRule(record));
  const short = record.fields.length < shapes.length;
  const alone = filled(record).length === 1;
  if (isRule(record) && (short || /[-=]{3}/.test(first))) return true;
  if (shapeOf(first) !== 'text') return false;
  const misplaced = isTyped(shapes[at]);
  if (CLOSING.test(first)) return misplaced || short || (alone && (apart || /[:\d]| of /.test(first)));
  if (isComment(record) && /^\S+ /.test(first) && (misplaced || short)) return true;
  const words = first.match(/\p{L}{2,}/gu)?.length ?? 0;
  const caption = /\p{L}:( |$)/u.test(first);
  if (misplaced && at > 0) return false;
  if (misplaced && short) return /^(T|TR|TL|Z)$/.test(first) || caption || words > (apart ? 0 : alone ? 1 : 2);
  if (misplaced) return alone && (caption || words > (apart ? 0 : 2));
  return (short || alone) && apart && (caption || words > 3);
}

/** How many of a file's last records stand below its last row of data. They may be totals, remarks or empty. */
export function countClosing(records: CsvRecord[], shapes: Shape[], from: number): number {
  const mayClose = (record: CsvRecord): boolean => {
    const first = record.fields[from] ?? '';
    return !hasText(first) || STARS.test(first) || MENTIONS_TOTAL.test(first) || isFooter(record, shapes, true);
  };
  const above = records.slice(0, records.length - countRemarks(records, shapes));
  return records.length - 1 - above.findLastIndex((record) => !mayClose(record));
}

/** How many last records form a block of bare lines below an empty one, of which some are plainly remarks. */
export function countRemarks(records: CsvRecord[], shapes: Shape[]): number {
  if (shapes.length === 1) return 0;
  const bare = records.slice(records.findLastIndex((record) => record.fields.length > 1 && !isEmpty(record)) + 1);
  const block = bare.slice(bare.findIndex(isEmpty));
  return bare.some(isEmpty) && block.some((record) => CLOSING.test(record.fields[0] ?? '')) ? block.length : 0;
}

/** Whether a row that follows an empty line heads another table. */
export function startsTable(record: CsvRecord, next: CsvRecord | undefined, shapes: Shape[]): boolean {
  const { fields } = record;
  if (fields.length < 2 || next?.fields.length !== fields.length) return false;
  if (!fields.every((cell) => shapeOf(cell) === 'text') || !next.fields.some((cell) => isTyped(shapeOf(cell))))
    return false;
  const { unlike } = compare(fields, shapes);
  return fields.length !== shapes.length || unlike > (fields.some(soundsLikeHeader) ? 0 : 1);
}

/** Whether the last value of a file with no last line end is only the start of a date or time like those above. */
export function isCutShort(value: string, above: string[]): boolean {
  const mask = (cell: string): string => cell.trim().replace(/\d/g, '9');
  const masks = new Set(above.filter(hasText).map(mask));
  const [usual = ''] = masks;
  const fixedForm = masks.size === 1 && above.length > 1 && /^9+[-/.:]99[-/.:]9/.test(usual);
  const rest = usual.startsWith(mask(value)) ? usual.slice(mask(value).length) : '';
  // A date whose time of day is left out is whole.
  return fixedForm && hasText(value) && rest !== '' && !/^[ T]99:/.test(rest);
}
