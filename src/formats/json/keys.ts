import type { SentAs } from '../../model/columns.ts';
import { BadFile } from '../../model/errors.ts';
import { grouped, quoted, shorten } from '../../model/text.ts';
import { columnName, nameKey } from '../../schema/names.ts';
import type { ReadOptions } from '../layout.ts';
import { MAX_COLUMNS } from '../limits.ts';
import { keyMark, knownInside } from '../stated-keys.ts';

/** The spellings of one name, such as `amount` and `Amount`. They share a column unless some record has both. */
interface Family {
  keys: Key[];
  apart: boolean;
  /** See `keyMark`. */
  mark: string;
}

/** A key of the records, at any depth, and what it has held so far. */
export class Key {
  readonly children = new Map<string, Key>();
  readonly sent: SentAs = {};
  /** A record that was not rejected has it. */
  used = false;
  hasValue = false;
  /** How many of its children are named like identifiers. */
  ids = 0;
  /** Its place in the row, or -1. */
  column = -1;
  /** The known columns that it stands for when it is `null`. */
  covers: number[] = [];
  /** The last record that had it, and its value there. */
  lastRecord = -1;
  lastValue = '';

  constructor(
    readonly name: string,
    /** The keys that lead to it, joined with points. A column's name has `_` for those. */
    readonly header: string,
    /** It is declared as text, so an object stays whole. */
    readonly whole: boolean,
    readonly family: Family = { keys: [], apart: false, mark: '' },
    readonly parent?: Key,
  ) {}
}

export interface JsonColumn {
  header: string;
  /** Absent for a known column whose object is `null` throughout this file, which is then `inside`. */
  key?: Key;
  inside?: Key;
}

/** The keys whose values go into the same column as this one's. */
export function spellingsOf(key: Key): Key[] {
  return key.family.apart ? [key] : key.family.keys;
}

const MAX_ID_KEYS = 100;
/** Objects and the keys of rejected records count too, though they make no columns. */
const MAX_KEYS = 10 * MAX_COLUMNS;
const MAX_HEADER = 4096;
const ID = /^(\d[\d.:T -]*Z?|[\da-f-]{16,}|\S+@\S+|[a-z]{1,8}[-_]?\d{4,}|[a-z]{2,8}_(?=[a-z]*\d)[a-z\d]{12,})$/i;

function tooManyKeys(finding: string, { header, parent }: Key): BadFile {
  const fix = parent
    ? `To keep ${quoted(shorten(header, 100))} as JSON text, set columns.${columnName(header)}.type to text.`
    : 'If its keys are identifiers, have the records sent as an array or as lines.';
  return new BadFile(`${finding} ${fix}`);
}

/** The keys that a file's records have shown, and the columns that they make. */
export class Keys {
  readonly root = new Key('', '', false);
  /** The columns may have changed since they were last listed. */
  changed = false;
  private readonly all: Key[] = [];
  private readonly families = new Map<string, Family>();
  private readonly lastMarks: string[];
  private readonly whole: Set<string>;
  private readonly leading: string[];
  private readonly known: string[];
  private readonly knownKeys: Set<string>;

  constructor({ textColumns = [], knownHeaders, jsonColumns = [], lastHeaders = [] }: ReadOptions) {
    this.lastMarks = lastHeaders.map(keyMark);
    this.leading = jsonColumns;
    this.whole = new Set(textColumns.map((name) => nameKey(name)));
    this.known = knownHeaders;
    this.knownKeys = new Set(knownHeaders.map((header) => nameKey(header)));
  }

  isKnown(header: string): boolean {
    return this.knownKeys.has(nameKey(header));
  }

  add(parent: Key, name: string): Key {
    if (this.all.length >= MAX_KEYS) throw this.tooWide();
    const header = parent.parent ? `${parent.header}.${name}` : name;
    if (header.length > MAX_HEADER)
      throw tooManyKeys(`A key is longer than the limit of ${grouped(MAX_HEADER)} characters.`, parent);
    const mark = keyMark(header);
    const apart = this.lastMarks.indexOf(mark) !== this.lastMarks.lastIndexOf(mark);
    const family = this.families.get(mark) ?? { keys: [], apart, mark };
    const key = new Key(name, header, this.whole.size > 0 && this.whole.has(nameKey(header)), family, parent);
    this.families.set(mark, family);
    family.keys.push(key);
    parent.children.set(name, key);
    this.all.push(key);
    return key;
  }

  /** Notes the first time that a record has the key, and the first time that it has a value there. */
  use(key: Key, holds: 'null' | 'object' | 'value'): void {
    const parent = key.parent ?? this.root;
    // A wide table may have years or dates for its columns.
    const counts = !key.used && (parent !== this.root || holds === 'object');
    if (counts && key.name.length < 200 && ID.test(key.name) && ++parent.ids > MAX_ID_KEYS) {
      const finding = `An object has more than ${MAX_ID_KEYS} keys that look like identifiers, such as ${quoted(key.name)}, and each would make a column.`;
      throw tooManyKeys(finding, parent);
    }
    key.used = true;
    key.hasValue ||= holds === 'value';
    this.changed = true;
  }

  /** Notes that the record with this key may have another spelling of it too. */
  meet(key: Key): void {
    const { family, lastRecord } = key;
    if (family.apart || !family.keys.some((other) => other !== key && other.lastRecord === lastRecord)) return;
    family.apart = this.changed = true;
  }

  /** Lists the columns, and gives each key its place. */
  columns(): JsonColumn[] {
    for (const key of this.all) [key.column, key.covers] = [-1, []];
    const seen = new Set<unknown>();
    const distinct = this.below(this.root).filter(({ header, key }) => {
      const column = key?.family.apart ? key : (key?.family.mark ?? keyMark(header));
      return !seen.has(column) && seen.add(column);
    });
    const columns = this.arranged(distinct);
    if (columns.length > MAX_COLUMNS) throw this.tooWide();
    for (const [index, { key, inside }] of columns.entries()) {
      for (const one of key ? spellingsOf(key) : []) one.column = index;
      for (const one of inside ? spellingsOf(inside) : []) one.covers.push(index);
    }
    this.changed = false;
    return columns;
  }

  private arranged(found: JsonColumn[]): JsonColumn[] {
    if (this.leading.length === 0) return found;
    const idOf = (header: string): string => (this.families.get(keyMark(header))?.apart ? header : keyMark(header));
    const rest = new Map(found.map((column) => [idOf(column.header), column]));
    const first = new Map<string, JsonColumn>();
    for (const header of this.leading) {
      const id = idOf(header);
      if (!first.has(id)) first.set(id, { ...rest.get(id), header });
      rest.delete(id);
    }
    // An object that is null in this file alone adds no column.
    return [...first.values(), ...[...rest.values()].filter(({ key }) => key?.hasValue)];
  }

  private below(parent: Key): JsonColumn[] {
    return [...parent.children.values()].flatMap((key): JsonColumn[] => {
      if (!key.used) return [];
      const own = { header: key.header, key };
      const inner = this.below(key);
      const spellings = spellingsOf(key);
      if (spellings.some(({ hasValue }) => hasValue) || this.isKnown(key.header)) return [own, ...inner];
      if (spellings.some(({ children }) => [...children.values()].some(({ used }) => used))) return inner;
      const present = (): string[] => this.all.flatMap(({ used, header }) => (used ? header : []));
      const known = knownInside(key.header, this.known, present);
      return known.length > 0 ? known.map((header) => ({ header, inside: key })) : [own];
    });
  }

  private tooWide(): BadFile {
    const widest = this.all.reduce((most, key) => (key.children.size > most.children.size ? key : most), this.root);
    return tooManyKeys(`The keys make more than ${grouped(MAX_COLUMNS)} columns, which is the limit.`, widest);
  }
}
