import { hash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { SPACES } from '../../schema/values/forms.ts';
import { quoted, rowsOf } from '../output.ts';
import type { Treatment } from './columns.ts';
import { Strays } from './strays.ts';

export const WITHHELD = '(withheld, because it may hold a protected value)';
const SHIFTED = 'a protected value seems to be in the wrong column';
const PADDING = new RegExp(`^[${SPACES}]+|[${SPACES}]+$`, 'g');

/** A reader's message without what it quotes of the file. */
export function withoutQuotes(message: string): string {
  return message.replace(/".*"/s, '"…"');
}

function unquoted(field: string): string {
  return field.startsWith('"') ? field.slice(1, -1).replaceAll('""', '"') : field;
}

export interface Rules {
  treatments: Treatment[];
  /** A row that could not be split into fields may have a protected value anywhere. */
  withholds: boolean;
  salt: string;
  keepSpaces: boolean;
}

function screenRow(line: string[], { treatments, withholds, salt, keepSpaces }: Rules, strays?: Strays): string {
  const [row, given, raw, ...values] = line;
  const isShifted = !given && strays?.isIn(values);
  const [problem = '', fields] = isShifted ? [SHIFTED, []] : [given, values];
  let output = withholds
    ? `${row},${problem && quoted(withoutQuotes(unquoted(problem)))},${problem && quoted(WITHHELD)}`
    : `${row},${problem},${raw}`;
  for (const [index, { nulls, protect }] of treatments.entries()) {
    const field = fields[index] ?? '';
    if (protect === 'drop') continue;
    const bare = protect || nulls.size > 0 ? unquoted(field).replace(PADDING, '') : field;
    if (nulls.has(bare) || (protect && bare === '')) output += ',';
    else output += `,${protect ? hash('sha256', salt + (keepSpaces ? unquoted(field) : bare)) : field}`;
  }
  return `${output}\n`;
}

/** The readers' row stream, with further spellings of NULL emptied, and protected values hashed or left out. */
export async function* screenRows(body: Readable, rules: Rules): AsyncGenerator<Buffer> {
  const strays = rules.withholds ? new Strays(rules.treatments) : undefined;
  for await (const rows of rowsOf(body)) {
    strays?.learn(() => rows.flatMap(([, problem, , ...values]) => (problem ? [] : [values])));
    yield Buffer.from(rows.map((row) => screenRow(row, rules, strays)).join(''));
  }
}
