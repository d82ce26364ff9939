import { hash } from 'node:crypto';
import { isAt, isNested, withMembers } from '../../schema/nested.ts';
import { SPACES } from '../../schema/values/forms.ts';
import { quoted, rowsOf } from '../output.ts';
import type { Inside, Treatment } from './columns.ts';
import { type Habit, HabitSample, hasStray } from './strays.ts';

export const WITHHELD = '(withheld, because it may hold a protected value)';
const SHIFTED = 'a protected value seems to be in the wrong column';
/** Debezium's word for a value that has not changed. Its hash would overwrite the stored one. */
const UNCHANGED = '__debezium_unavailable_value';
const PADDING = new RegExp(`^[${SPACES}]+|[${SPACES}]+$`, 'g');

/** A reader's message without what it quotes of the file. */
export function withoutQuotes(message: string): string {
  return message.replace(/".*"/s, '"…"');
}

export function unquoted(field: string): string {
  return field.startsWith('"') ? field.slice(1, -1).replaceAll('""', '"') : field;
}

export interface Rules {
  treatments: Treatment[];
  /** A row that could not be split into fields may have a protected value anywhere. */
  withholds: boolean;
  salt: string;
  keepSpaces: boolean;
  /** Gains the names of the protected columns that are found inside others. */
  nested: Set<string>;
}

/** A list or an object, with its protected members hashed or left out. */
function screenInside(json: string, inside: Inside[], { salt, keepSpaces, nested }: Rules): string {
  return withMembers(json, ({ path, start, end, text }) => {
    const guard = inside.find(({ rests }) => rests.some((rest) => isAt(rest, path)));
    if (guard) nested.add(guard.name);
    if (guard?.protect !== 'hash') return guard && null;
    const value = text ?? (isNested(json.slice(start, end)) ? json.slice(start, end) : '');
    const bare = value.replace(PADDING, '');
    return bare === '' ? 'null' : `"${hash('sha256', salt + (keepSpaces ? value : bare))}"`;
  });
}

function screenRow(line: string[], rules: Rules, habits: Habit[]): string {
  const { treatments, withholds, salt, keepSpaces } = rules;
  const [row, given, raw, ...values] = line;
  const isShifted = !given && hasStray(values, habits);
  const [problem = '', fields] = isShifted ? [SHIFTED, []] : [given, values];
  let output = withholds
    ? `${row},${problem && quoted(withoutQuotes(unquoted(problem)))},${problem ? quoted(WITHHELD) : raw}`
    : `${row},${problem},${raw}`;
  for (const [index, { nulls, protect, inside }] of treatments.entries()) {
    const field = fields[index] ?? '';
    if (protect === 'drop') continue;
    const bare = protect || nulls.size > 0 ? unquoted(field).replace(PADDING, '') : field;
    if (nulls.has(bare) || (protect && bare === '')) output += ',';
    else if (protect && bare !== UNCHANGED)
      output += `,${hash('sha256', salt + (keepSpaces ? unquoted(field) : bare))}`;
    else if (inside.length > 0 && isNested(unquoted(field)))
      output += `,${quoted(screenInside(unquoted(field), inside, rules))}`;
    else output += `,${field}`;
  }
  return `${output}\n`;
}

/**
 * The readers' row stream, with further spellings of NULL emptied, and protected values hashed or left out. Unless the
 * file's habits are `known`, its first rows wait until they have shown them.
 */
export async function* screenRows(body: AsyncIterable<Buffer>, rules: Rules, known?: Habit[]): AsyncGenerator<Buffer> {
  const sample = new HabitSample(rules.treatments);
  let habits = known;
  let waiting: string[][] = [];
  const screened = (by: Habit[]): Buffer =>
    Buffer.from(
      waiting
        .splice(0)
        .map((row) => screenRow(row, rules, by))
        .join(''),
    );
  for await (const rows of rowsOf(body)) {
    waiting = waiting.concat(rows);
    if (!habits) sample.add(rows);
    if (sample.isFull) habits ??= sample.habits();
    if (habits) yield screened(habits);
  }
  if (!habits) yield screened(sample.habits());
}
