// When a cell, or a piece of text, has a value that is to be erased.
import type { Kind } from '../../model/columns.ts';
import { SPACES } from '../values/forms.ts';

/** Values of these kinds have several spellings. Any other is compared as text. */
export type Family = 'text' | 'number' | 'date';

const PADDING = new RegExp(`^[${SPACES}]+|[${SPACES}]+$`, 'g');
const NUMBER = /^([-+]?)0*(\d+?)(?:\.(\d*?)0*)?$/;
const MOMENT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d*?)?0* ?(Z|[-+]\d\d:\d\d)?)?$/i;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

export function familyOf(kind: Kind | 'other'): Family {
  if (kind === 'integer' || kind === 'decimal' || kind === 'float') return 'number';
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamptz' ? 'date' : 'text';
}

/** The family of a value whose column has no type yet. A leading zero makes a code. */
export function familyShown(value: string): Family {
  return MOMENT.test(value) ? 'date' : /^-?(0|[1-9]\d*)(\.\d+)?$/.test(value) ? 'number' : 'text';
}

/** Text as a load stores it. */
export function bare(cell: string): string {
  return cell.replace(PADDING, '').replace(/^="(.*)"$/s, '$1');
}

export function folded(cell: string): string {
  return bare(cell).normalize().toLowerCase();
}

/** The one spelling of a plain number or an ISO date, as the warehouse prints it, but for midnight and the zone. */
export function canonical(text: string, family: Family): string | undefined {
  if (family === 'text') return undefined;
  if (family === 'number') {
    const [, sign, whole, fraction] = NUMBER.exec(text) ?? [];
    return whole && `${sign === '-' ? '-' : ''}${whole}${fraction ? `.${fraction}` : ''}`;
  }
  const [, date, clock = '00:00', seconds = ':00', fraction = '', zone = 'Z'] = MOMENT.exec(text) ?? [];
  const time = date ? new Date(`${date}T${clock}${seconds}${zone.toUpperCase()}`) : undefined;
  if (!time || Number.isNaN(time.getTime())) return undefined;
  const utc = time.toISOString().slice(0, 19).replace('T', ' ') + fraction.replace(/^\.$/, '');
  return utc.replace(/ 00:00:00$/, '');
}

/** Whether every way of reading a file gives this cell the same value. `1.250` may be a thousand and more. */
export function isPlain(cell: string, family: Family): boolean {
  return family === 'text' || (family === 'number' ? /^-?\d+$/.test(cell) : canonical(cell, family) !== undefined);
}

/**
 * What all spellings of a value have in common, so that only such cells need a load's reading. A number's are its
 * significant digits. A date's are the pairs that can be its day and month, or all of its digits where they run together.
 */
function marksOf(cell: string, family: Family): string[] {
  if (family === 'text') return [];
  if (family === 'number')
    return [
      cell
        .replace(/e[-+]?\d+\D*$/i, '')
        .replace(/\D/g, '')
        .replace(/^0+|0+$/g, ''),
    ];
  const month = MONTHS.findIndex((name) => cell.toLowerCase().includes(name)) + 1;
  const groups = cell.match(/\d+/g) ?? [];
  const [first = ''] = groups;
  const parts =
    first.length >= 6 ? (first.slice(0, 8).match(/\d\d/g) ?? []) : groups.slice(0, 3).map((one) => one.slice(-2));
  const numbers = [...(month ? [month] : []), ...parts.map(Number)];
  // A zone may move a time to another day, and never past a year's digits but at its turn.
  if (/\d:\d\d.*(Z|[-+]\d\d:?\d\d)$/i.test(cell)) return ['zoned'];
  return numbers.flatMap((a, at) =>
    numbers.flatMap((b, bt) => numbers.flatMap((c, ct) => (new Set([at, bt, ct]).size === 3 ? `${a} ${b} ${c}` : []))),
  );
}

/** Whether a spelling can mean nothing but this value, for a cell that no load will read: `1,012,345` or `25/12/1980`. */
function surelySpells(cell: string, value: string, family: Family): boolean {
  if (family === 'number') {
    const grouped = /^\d{1,3}([,.' \u00a0])\d{3}(\1\d{3})+$/.test(cell);
    return (grouped ? cell.replace(/\D/g, '') : canonical(cell, family)) === value;
  }
  const [year = '', month = '', day = ''] = value.split('-');
  const isTelling = Number(day) > 12 || day === month || /[a-z]{3}/i.test(cell) || cell.startsWith(year + month + day);
  return (
    value.length === 10 &&
    isTelling &&
    cell.includes(year) &&
    marksOf(cell, family).includes(markOfValue(value, family))
  );
}

function markOfValue(value: string, family: Family): string {
  if (family !== 'date') return marksOf(value, family)[0] ?? '';
  return [value.slice(2, 4), value.slice(5, 7), value.slice(8, 10)].map(Number).join(' ');
}

/** Some values of one column. */
export class Wanted {
  readonly #values: Set<string>;
  readonly #marks: Set<string>;

  /** `values` are folded, or canonical. */
  constructor(
    values: string[],
    readonly family: Family,
  ) {
    this.#values = new Set(values);
    const typed = values.filter((value) => canonical(value, family) !== undefined);
    this.#marks = new Set(
      typed.flatMap((value) => [markOfValue(value, family), ...(family === 'date' ? ['zoned'] : [])]),
    );
  }

  /** For a value as the warehouse prints it, or as JSON has it. */
  has(text: string): boolean {
    return this.#values.has(canonical(bare(text), this.family) ?? folded(text));
  }

  /** For a cell as it was sent. `maybe` needs the reading of its column. */
  judge(cell: string): boolean | 'maybe' {
    const text = bare(cell);
    if (text === '') return false;
    if (isPlain(text, this.family) || !/\d/.test(text)) return this.has(text);
    if (marksOf(text, this.family).some((mark) => this.#marks.has(mark))) return 'maybe';
    return this.#values.has(folded(text));
  }

  surelyHas(cell: string): boolean {
    const verdict = this.judge(cell);
    if (verdict !== 'maybe') return verdict;
    return (
      this.#values.has(folded(cell)) || [...this.#values].some((value) => surelySpells(bare(cell), value, this.family))
    );
  }
}

/** Whether a value can be looked for in a file's bytes and in messages. A shorter one is in too many by chance. */
export function isSearchable(value: string): boolean {
  return value.length >= (/\p{L}/u.test(value) ? 4 : 5);
}

/** Whether a value stands for one person wherever it is. A date, a short number or a single word may be anyone's. */
export function isDistinctive(value: string): boolean {
  if (MOMENT.test(value)) return false;
  if (!/\p{L}/u.test(value)) return value.replace(/\D/g, '').length >= (NUMBER.test(value) ? 9 : 7);
  return value.length >= 6 && /\S[@\d _.-]\S|\d/.test(value);
}

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Matches the values in any case, wherever they are not part of a longer word, number or address. */
export function mentionOf(values: string[], flags = ''): RegExp {
  const spellings = new Set(values.flatMap((value) => [value, value.normalize('NFD')]));
  const any = [...spellings].sort((a, b) => b.length - a.length).map(escaped);
  const word = '[\\p{L}\\p{N}]';
  return new RegExp(`(?<!${word}[._+-]?)(?:${any.join('|') || '(?!)'})(?![._@-]?${word})`, `iu${flags}`);
}

/** Text without the escapes of JSON, XML and URLs, which would hide a value in it. */
export function unescaped(text: string): string {
  if (!/[\\&%]|<\/t>/.test(text)) return text;
  const named: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
  const character = (code: number): string => (code <= 0x10ffff ? String.fromCodePoint(code) : ' ');
  return text
    .replace(/<\/t><\/r><r>(?:<rPr>.{0,500}?<\/rPr>)?<t[^>]*>/g, '')
    .replace(/\\+u([\da-f]{4})/gi, (_, code: string) => character(Number.parseInt(code, 16)))
    .replace(/\\+([nrt"/])/g, (_, letter: string) => (/[nrt]/.test(letter) ? ' ' : letter))
    .replace(/&#(x[\da-f]+|\d+);/gi, (_, code: string) => character(Number(`0${code}`)))
    .replace(/&(amp|lt|gt|quot|apos);/g, (whole, name: string) => named[name] ?? whole)
    .replaceAll('%40', '@');
}
