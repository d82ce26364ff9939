import type { Trailer } from '../../../schema/completeness.ts';
import type { CsvRecord } from '../record.ts';
import { compare, filled, hasText, isTyped, type Shape, shapeOf } from '../shapes.ts';
import type { Figure } from './control-sums.ts';
import { relation } from './footer.ts';

const COUNTED = '(rows?|records?|lines)';
/** Labels that name a trailer or a count. */
const LABEL = new RegExp(
  `^[\\s*#=<[(-]*(trailer|trlr?|tlr|footer|ftr|eof|end[ _]of[ _](the )?(file|data|report|export)|count|control|ctl|ctrl|` +
    `(total|number|no\\.?|num)[ _]?(of[ _])?${COUNTED}|(row|rec|record|line)[ _]?count|${COUNTED})(?!\\p{L})[\\s\\d:=#*>\\])|,;_-]*(${COUNTED}[\\s*.)]*)?$`,
  'iu',
);
/** Record types that only their place and their neighbours make a trailer. */
const TYPE = /^(T|TR|TL|F|Z|ZZ+|END|9+0?)$/;
const COUNTING = new RegExp(`^[\\s*#]*(total|end|eof)\\b\\W*(\\d+ ${COUNTED}|(count|${COUNTED})\\W*\\d+)\\W*$`, 'i');
const DETAIL = /^(D|DT|DTL|DET|DETAIL|DATA|REC|0*\d{1,2}|[125]0+)$/i;
const TOOL_COUNT =
  /^[\s#*(-]*([\d,.]+) (rows?|row\(s\)|records?|lignes?|zeilen?|filas?)(\)| (selected|affected|returned|exported|copied|in set|betroffen|affectées?)|[\s.*]*$)/iu;

const STAMP = /^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?$/;

const labelOf = (record: CsvRecord): string => filled(record)[0]?.trim() ?? '';
const withoutFigures = (label: string): string => label.replace(/(?<=\D)[\s\d:=,.]+$/, '');

/** The whole numbers in a line that could count rows. One that reads as a date does not. */
function countsIn(record: CsvRecord): number[] {
  const [label = '', ...rest] = filled(record).map((cell) => cell.trim());
  // The delimiter may have cut a sentence's number in two.
  const cut =
    /\d{1,3}$/.test(label) && rest.length > 0 && !TYPE.test(label) && rest.every((cell) => /^\d{3}\D*$/.test(cell));
  if (cut) return [Number(record.text.replace(/\D/g, ''))];
  const cells = [...(TYPE.test(label) ? [] : [label]), ...rest].filter((cell) => shapeOf(cell) !== 'date');
  const figures = cells.flatMap(
    (cell) => /^[^\d-]*(\d+|\d{1,3}([,.]\d{3})+)\D*$/.exec(cell.replace(/ - /g, ' '))?.[1] ?? [],
  );
  return figures.filter((figure) => !STAMP.test(figure)).map((figure) => Number(figure.replace(/\D/g, '')));
}

export function isLabelledTrailer(record: CsvRecord): boolean {
  const label = labelOf(record);
  return LABEL.test(label) || TYPE.test(label) || COUNTING.test(label);
}

/** The rows above a possible trailer. */
export interface Preceding {
  /** The nearest of them. */
  rows: CsvRecord[];
  count: number;
  shapes: Shape[];
  /** The label of the trailer in the feed's last file. */
  usual?: string;
}

/** Whether a file's last line is a trailer, however wide it is. A dealer may sell a Trailer, so the word is not enough. */
export function isTrailer(record: CsvRecord, { rows, count, shapes, usual }: Preceding): boolean {
  if (!isLabelledTrailer(record)) return false;
  const label = labelOf(record);
  const at = record.fields.findIndex(hasText);
  const above = rows.map(({ fields }) => fields[at]?.trim() ?? '');
  if (above.includes(label) || (at > 0 && shapes[0] !== 'blank')) return false;
  const counts = countsIn(record);
  const exact = counts.includes(count);
  const always = (column: number): boolean => rows.length > 0 && rows.every(({ fields }) => hasText(fields[column]));
  const misfits =
    record.fields.length !== shapes.length ||
    compare(record.fields.with(at, ''), shapes).unlike > 0 ||
    shapes.some((shape, column) => shape !== 'blank' && always(column) && !hasText(record.fields[column])) ||
    record.fields.some((cell, column) => column > at && shapes[column] === 'text' && /^\d+$/.test(cell.trim()));
  const familiar = withoutFigures(label) === usual;
  const typedRecords = new Set(above).size === 1 && DETAIL.test(above[0] ?? '');
  const nearest = { rows: rows.map(({ fields }) => fields), complete: rows.length === count };
  const isSum = (cell: string, column: number): boolean => column > at && relation(cell, column, nearest) === 'sum';
  const hasSum = rows.length > 1 && record.fields.some(isSum);
  if (hasSum && (typedRecords || (exact && !/^\d{1,3}$/.test(label)))) return true;
  if (COUNTING.test(label) || (/^(END|9{4,})$/.test(label) && (misfits || exact) && counts.length > 0)) return true;
  if (/^\d+$/.test(label)) return typedRecords && (familiar || (misfits && (exact || rows.length > 2)));
  if (familiar) return true;
  const near = counts.some((said) => said >= count && said <= count + 2);
  if (isTyped(shapes[at])) return LABEL.test(label) || near || (misfits && counts.length > 0);
  if (!LABEL.test(label))
    return typedRecords ? exact || misfits || (rows.length > 9 && counts.length > 0) : exact && misfits;
  const capitals = (cell: string): boolean => /^[^\p{Ll}\d]{3,}$/u.test(cell);
  const standsOut = /\d|[ _]\p{L}|\p{L}count/iu.test(label) || (capitals(label) && !above.some(capitals));
  return typedRecords || (exact && (misfits || count > 9)) || (standsOut && (misfits || counts.length > 0));
}

/** What the lines below the last row say about the number of rows, if anything. */
export function trailerAmong(footers: CsvRecord[]): Omit<Trailer, 'rows' | 'others'> | undefined {
  for (const record of footers.toReversed()) {
    const { line } = record;
    const said = TOOL_COUNT.exec(record.text.replace(/^"/, ''))?.[1];
    if (said) return { line, counts: [Number(said.replace(/\D/g, ''))] };
    const counts = isLabelledTrailer(record) ? countsIn(record) : [];
    const hasSum =
      isLabelledTrailer(record) &&
      filled(record)
        .slice(1)
        .some((cell) => /\d[.,]\d\d$/.test(cell) && shapeOf(cell) === 'number');
    if (counts.length > 0 || hasSum) return { line, counts, label: withoutFigures(labelOf(record)) };
  }
  return undefined;
}

/** The numbers on a trailer's line, but for its label, its count and its dates. */
export function figuresIn({ fields }: CsvRecord, { rows, others, label }: Trailer, shapes: Shape[]): Figure[] {
  const start = fields.findIndex(hasText);
  const figures = fields.flatMap((cell, place): Figure[] => {
    const [, name = '', text = ''] = /^(\p{L}[\p{L} _]*[:= ])?(.*)$/u.exec(cell.trim()) ?? [];
    if (label === undefined || place === start || shapeOf(text) !== 'number' || STAMP.test(text)) return [];
    const isBelow = fields.length === shapes.length && shapes[place] === 'number';
    return [{ place, text: text.trim(), placed: isBelow || /sum|total|amount|hash/i.test(name) }];
  });
  const isCount = ({ text }: Figure): boolean =>
    /^\d+([.,]\d{3})*$/.test(text) &&
    rows.some((came) => [0, 1, 2, others].includes(Number(text.replace(/\D/g, '')) - came));
  // The label may hold the count itself.
  const count = /\p{L}.*\d/u.test(fields[start] ?? '') ? undefined : figures.find(isCount);
  return figures.filter((figure) => figure !== count);
}
