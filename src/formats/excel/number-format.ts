// What a number's format adds to its value: zeros, a percent sign, a currency or a unit. No digit is ever rounded away.
import { CURRENCY } from '../../schema/values/forms.ts';

export interface Dress {
  /** `code`: the format spells an identifier. `unit`: it adds words that no number in a CSV file may have. */
  kind: 'code' | 'number' | 'unit';
  unit?: string;
  /** `undefined` for a number that the format was not meant for, such as a fraction under `00000`. */
  text(number: string): string | undefined;
}

/** The dress for a number, since a format may have several. */
export type NumberFormat = (number: string) => Dress | undefined;

interface Token {
  text: string;
  /** It is shown as it stands. */
  literal: boolean;
}

const TOKEN = /"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[[^\]]*\]|(general|e[-+]|[0#?.,%/@])|(.)/gis;
const SECTION = /(?:"[^"]*"|\\.|[^;])+/gs;
const CONDITION = /\[(<=|>=|<|>|=)(-?[\d.]+)\]/;
const SIGN = new RegExp(`^(${CURRENCY})$`);

const isDigit = ({ text, literal }: Token): boolean => !literal && /^([0#?]|general)$/i.test(text);
const spelled = (tokens: Token[]): string => tokens.map(({ text }) => text).join('');

function tokensOf(section: string): Token[] {
  return [...section.matchAll(TOKEN)].flatMap(([, inQuotes, escaped, currency, code, other]) => {
    const text = inQuotes ?? escaped ?? currency ?? code ?? other;
    return text ? [{ text, literal: code === undefined }] : [];
  });
}

/** The number without an exponent, with its point moved `shift` places to the right, and at least so many decimals. */
function written(number: string, shift: number, decimals: number): string {
  const [, whole = '', fraction = '', exponent = '0'] = /(\d+)\.?(\d*)(?:e(.+))?/.exec(number) ?? [];
  const point = whole.length + shift + Number(exponent);
  const digits = '0'.repeat(Math.max(0, 1 - point)) + (whole + fraction).padEnd(point, '0');
  const [before, after] = [digits.slice(0, Math.max(1, point)), digits.slice(Math.max(1, point))];
  return before.replace(/^0+(?=\d)/, '') + (after || decimals > 0 ? `.${after.padEnd(decimals, '0')}` : '');
}

function padded(number: string, decimals: number): string {
  const point = number.indexOf('.');
  if (number.includes('e')) return number;
  return point < 0 ? `${number}.${'0'.repeat(decimals)}` : number.padEnd(point + 1 + decimals, '0');
}

/** Fills a pattern such as `000-00-0000` from the right. */
function masked(tokens: Token[], number: string): string | undefined {
  if (!/^\d+$/.test(number)) return undefined;
  const first = tokens.findIndex(isDigit);
  let left = number.length;
  let text = '';
  for (let at = tokens.length - 1; at >= 0; at--) {
    const token = tokens[at] as Token;
    const digits = isDigit(token) ? number.slice(at === first ? 0 : Math.max(0, left - 1), left) : undefined;
    left -= digits?.length ?? 0;
    text = (digits === undefined ? token.text : digits || (token.text === '0' ? '0' : '')) + text;
  }
  return text.trim();
}

function dressOf(section: string): Dress | undefined {
  const tokens = tokensOf(section);
  const [first, last] = [tokens.findIndex(isDigit), tokens.findLastIndex(isDigit)];
  const codes = spelled(tokens.filter(({ literal }) => !literal));
  if (first < 0 || /e[-+]|@|[#?]\/|\/[#?]/i.test(codes)) return undefined;
  const shown = (part: Token[]): string => spelled(part.filter(({ text, literal }) => literal || /[%/]/.test(text)));
  const [before, inside, after] = [tokens.slice(0, first), tokens.slice(first, last), tokens.slice(last + 1)].map(
    shown,
  ) as [string, string, string];
  const decimals = /\.(0*)/.exec(codes)?.[1]?.length ?? 0;
  const around = (start: string, end: string, shift = 0): Dress['text'] => {
    return (number) => `${number.startsWith('-') ? '-' : ''}${start}${written(number, shift, decimals)}${end}`;
  };
  if (codes.includes('%')) return { kind: 'number', text: around('', /\s%/.test(after) ? ' %' : '%', 2) };

  const words = [before, after].map((side) => side.replace(/^[\s()+-]+|[\s()+-]+$/g, ''));
  const sign = words.find((side) => SIGN.test(side));
  // A format that counts in thousands names its scale, which the stored number does not have.
  const isScaled = /,(?![,.]*[0#?])/.test(codes);
  if (sign && (isScaled || words.includes(''))) return { kind: 'number', text: around(sign, '') };
  if (isScaled) return undefined;
  const groups = codes.includes('#') && /^[\s'’]*$/.test(inside);
  const isCode = /^0\/*0/.test(codes) || (inside !== '' && !groups) || (/\p{L}\S?$/u.test(before) && !groups);
  if (isCode && !/[.,]/.test(codes)) return { kind: 'code', text: (number) => masked(tokens, number) };
  const unit = words.join(' ').trim();
  if (unit) return { kind: 'unit', unit, text: around(before.trimStart(), after.trimEnd()) };
  // In a key or among text, 1.10 is not 1.1.
  return decimals > 0 && !codes.includes(',')
    ? { kind: 'number', text: (number) => padded(number, decimals) }
    : undefined;
}

function meets([, operator = '', bound]: RegExpExecArray, value: number): boolean {
  return operator.includes(['<', '=', '>'][Math.sign(value - Number(bound)) + 1] ?? '!');
}

/** The formats that a workbook names only by number. Its currencies are the reader's own, and say nothing. */
const BUILT_IN: Record<number, string> = { 2: '0.00', 9: '0%', 10: '0.00%' };

/** `undefined` for a format that leaves every number as it is stored. */
export function numberFormat(id: number, code = BUILT_IN[id] ?? ''): NumberFormat | undefined {
  // Excel allows a format 255 characters.
  const all = (code.slice(0, 512).match(SECTION) ?? []).map((one) => ({
    when: CONDITION.exec(one),
    dress: dressOf(one),
  }));
  // Without conditions, later sections only say how a sign or a zero is drawn.
  const sections = all[0]?.when ? all : all.slice(0, 1);
  if (!sections.some(({ dress }) => dress)) return undefined;
  return (number) => sections.find(({ when }) => !when || meets(when, Number(number)))?.dress;
}
