import { quoted as named, shorten } from '../../model/text.ts';
import { MAX_DEPTH, tooDeep } from '../limits.ts';
import { noteSeparator, quoted, textProblem } from '../output.ts';
import { NO_KEYS } from '../stated-keys.ts';
import { canonical } from './canonical.ts';
import type { Key, Keys } from './keys.ts';
import { unwrap } from './mongo.ts';
import { CLOSE_OBJECT, OPEN_ARRAY, OPEN_OBJECT, QUOTE, type Scanner } from './scanner.ts';

type Kind = 'null' | 'object' | 'string' | 'number' | 'other';

/** As the warehouses spell them. */
const FLOATS: Record<string, string> = { Infinity: 'inf', '-Infinity': '-inf' };

/** One record at a time, flattened. Nothing of it counts until it is accepted, since it may yet prove broken. */
export class FlatRecord {
  /** Its own text. */
  source = '';
  /** It is not a record, or cannot be loaded as it was sent. */
  problem: string | undefined;
  private serial = 0;
  private count = 0;
  private readonly found: Key[] = [];
  private readonly kinds: Kind[] = [];

  constructor(
    private readonly keys: Keys,
    private readonly looksTyped: (text: string) => boolean,
  ) {}

  read(scanner: Scanner): void {
    this.serial++;
    this.count = 0;
    this.problem = undefined;
    const isObject = scanner.peek() === OPEN_OBJECT;
    const start = scanner.at;
    if (isObject) this.readObject(scanner, this.keys.root, 0);
    else scanner.skip(0);
    this.source = scanner.text.slice(start, scanner.at);
    this.problem ??= isObject ? (textProblem(this.source) ?? this.escapeProblem()) : 'it is not an object';
  }

  /** Whether no record before it has had any of its keys. */
  isAllNew(): boolean {
    for (let index = 0; index < this.count; index++) if (this.found[index]?.used) return false;
    return this.count > 0;
  }

  /** Lets its keys make columns. */
  accept(): void {
    for (let index = 0; index < this.count; index++) {
      const key = this.found[index] as Key;
      const kind = this.kinds[index] as Kind;
      const holds = kind === 'null' || kind === 'object' ? kind : 'value';
      if (!key.used || (holds === 'value' && !key.hasValue)) this.keys.use(key, holds);
      if (key.family.keys.length > 1) this.keys.meet(key);
      if (kind === 'number') key.sent.numbers = true;
      else if (kind === 'string') {
        noteSeparator(key.sent, key.lastValue);
        if (!key.sent.strings && this.looksTyped(key.lastValue)) key.sent.strings = 'text or dates';
      }
    }
  }

  /** Its values, in the columns that were last listed. A key that it leaves out is `hole`. */
  fields(width: number, hole: '' | undefined): (string | undefined)[] {
    const fields = Array<string | undefined>(width).fill(hole);
    for (let index = 0; index < this.count; index++) {
      const { column, lastValue } = this.found[index] as Key;
      if (column >= 0) fields[column] = this.kinds[index] === 'number' ? lastValue : quoted(lastValue);
    }
    return fields;
  }

  /** See `stated-keys.ts`. `marks` are those of the columns. */
  statedKeys(marks: string[]): string {
    let list = NO_KEYS;
    for (let index = 0; index < this.count; index++) {
      const { family, covers } = this.found[index] as Key;
      if (this.kinds[index] === 'object') continue;
      list += family.mark;
      for (const column of covers) list += marks[column];
    }
    return list;
  }

  private escapeProblem(): string | undefined {
    if (!this.source.includes('\\u')) return undefined;
    const text = this.found
      .slice(0, this.count)
      .map(({ name, lastValue }) => `${name} ${lastValue}`)
      .join(' ');
    return /\p{Cs}/u.test(text) ? 'it holds half of a character' : textProblem(text);
  }

  private readObject(scanner: Scanner, parent: Key, depth: number): void {
    if (depth >= MAX_DEPTH) throw tooDeep();
    scanner.at++;
    if (scanner.takes(CLOSE_OBJECT)) return;
    do {
      const name = scanner.key();
      const key = parent.children.get(name) ?? this.keys.add(parent, name);
      const code = scanner.peek();
      const wrapped = code === OPEN_OBJECT ? unwrap(scanner) : undefined;
      if (code === QUOTE) this.put(key, 'string', scanner.string());
      else if (wrapped?.isNumber) this.putLiteral(key, wrapped.text);
      else if (wrapped) this.put(key, 'string', wrapped.text);
      else if (code === OPEN_OBJECT && !key.whole) {
        this.put(key, 'object', '');
        this.readObject(scanner, key, depth + 1);
      } else if (code === OPEN_OBJECT || code === OPEN_ARRAY)
        this.put(key, 'other', canonical(scanner.source(depth + 1)));
      else this.putLiteral(key, scanner.literal());
    } while (scanner.continues(CLOSE_OBJECT));
  }

  private putLiteral(key: Key, text: string): void {
    // Only a number ends with a digit. With a capital E, it could be taken for a code.
    if (text.charCodeAt(text.length - 1) <= 0x39)
      this.put(key, 'number', text.includes('E') ? text.toLowerCase() : text);
    else if (text === 'null') this.put(key, 'null', '');
    else this.put(key, 'other', FLOATS[text] ?? text);
  }

  private put(key: Key, kind: Kind, value: string): void {
    if (key.lastRecord === this.serial && key.lastValue !== value)
      this.problem ??= `it has two values for ${named(shorten(key.header, 100))}`;
    key.lastRecord = this.serial;
    key.lastValue = value;
    this.found[this.count] = key;
    this.kinds[this.count++] = kind;
  }
}
