import type { SentAs } from '../../model/columns.ts';
import { BadFile } from '../../model/errors.ts';
import { grouped, quoted, shorten } from '../../model/text.ts';
import { columnName, nameKey } from '../../schema/names.ts';
import type { ReadOptions } from '../layout.ts';
import { MAX_COLUMNS } from '../limits.ts';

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
  /** The last record that had it, and its value there. */
  lastRecord = -1;
  lastValue = '';

  constructor(
    readonly name: string,
    /** The keys that lead to it, joined with points. A column's name has `_` for those. */
    readonly header: string,
    /** It is declared as text, so an object stays whole. */
    readonly whole: boolean,
    readonly parent?: Key,
  ) {}
}

export interface JsonColumn {
  header: string;
  /** Absent for a known column whose object is `null` throughout this file. */
  key?: Key;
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
  private readonly whole: Set<string>;
  private readonly leading: string[];
  private readonly known: string[];
  private readonly knownKeys: Set<string>;

  constructor({ textColumns = [], knownHeaders, jsonColumns = [] }: ReadOptions) {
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
    const key = new Key(name, header, this.whole.size > 0 && this.whole.has(nameKey(header)), parent);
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

  /** Lists the columns, and gives each key its place. */
  columns(): JsonColumn[] {
    for (const key of this.all) key.column = -1;
    const columns = this.arranged(this.below(this.root));
    if (columns.length > MAX_COLUMNS) throw this.tooWide();
    for (const [index, { key }] of columns.entries()) if (key) key.column = index;
    this.changed = false;
    return columns;
  }

  private arranged(found: JsonColumn[]): JsonColumn[] {
    if (this.leading.length === 0) return found;
    const byHeader = new Map(found.map((column) => [column.header, column]));
    const first = new Set(this.leading.map((header) => byHeader.get(header) ?? { header }));
    // An object that is null in this file alone adds no column.
    return [...first, ...found.filter((column) => !first.has(column) && column.key?.hasValue)];
  }

  private below(parent: Key): JsonColumn[] {
    return [...parent.children.values()].flatMap((key): JsonColumn[] => {
      if (!key.used) return [];
      const own = { header: key.header, key };
      const inner = this.below(key);
      if (key.hasValue || this.isKnown(key.header)) return [own, ...inner];
      return inner.length > 0 ? inner : (this.knownBelow(key) ?? [own]);
    });
  }

  /** An object that is `null` in every record has not lost its columns, and is not a new one. */
  private knownBelow({ header }: Key): JsonColumn[] | undefined {
    const start = `${columnName(header)}_`;
    const inside = this.known.filter((one) => columnName(one).startsWith(start));
    if (inside.length === 0) return undefined;
    const present = new Set(this.all.filter(({ used }) => used).map((key) => nameKey(key.header)));
    const absent = new Map(inside.map((one) => [nameKey(one), one] as const).filter(([key]) => !present.has(key)));
    return absent.size > 0 ? [...absent.values()].map((one) => ({ header: one })) : undefined;
  }

  private tooWide(): BadFile {
    const widest = this.all.reduce((most, key) => (key.children.size > most.children.size ? key : most), this.root);
    return tooManyKeys(`The keys make more than ${grouped(MAX_COLUMNS)} columns, which is the limit.`, widest);
  }
}
