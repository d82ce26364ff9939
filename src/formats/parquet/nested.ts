// Puts lists, maps and the structs inside them together again from their levels, as JSON text.
import { objectText } from '../json/canonical.ts';
import { MAX_ROW_BYTES } from '../limits.ts';
import type { Entries } from './chunk.ts';
import { type Field, groupKind, isRepeated } from './schema.ts';
import type { Spelling } from './values.ts';

/** The row is too long to be put together. */
export class TooLong extends Error {}

const NOT_FINITE = /^(NaN|-?inf)$/;

/** Older writers leave out the level between a list and its elements. */
function isElement(repeated: Field, list: Field): boolean {
  const [only, ...others] = repeated.children;
  const names = ['array', `${list.element.name}_tuple`];
  return !only || others.length > 0 || isRepeated(only) || names.includes(repeated.element.name);
}

export class Assembler {
  private readonly places: number[];
  private length = 0;

  constructor(
    private readonly columns: Entries[],
    private readonly spellings: Spelling[],
  ) {
    this.places = columns.map(() => 0);
  }

  /** The field's value in the next row. */
  next(field: Field): string | undefined {
    this.length = 0;
    // A list that is not marked as one is empty where it is not defined, unless the struct around it is NULL.
    const isNull = this.isBelow(field, field.definition - (isRepeated(field) ? 1 : 0));
    const text = isNull ? undefined : this.value(field);
    for (let leaf = field.from; leaf < field.to; leaf++) {
      const { repetitions } = this.columns[leaf] as Entries;
      const place = this.places[leaf] as number;
      if (place > repetitions.length || repetitions[place]) throw new Error('the parts of a list do not match');
    }
    return text;
  }

  /** Whether the field is defined less far than `level`, in which case it is passed over. */
  private isBelow({ from, to }: Field, level: number): boolean {
    if ((this.columns[from]?.definitions[this.places[from] as number] ?? 0) >= level) return false;
    for (let leaf = from; leaf < to; leaf++) (this.places[leaf] as number)++;
    return true;
  }

  private value(field: Field): string {
    if (isRepeated(field)) return `[${this.each(field, () => this.present(field))}]`;
    return this.isBelow(field, field.definition) ? 'null' : this.present(field);
  }

  private each<Entry>(repeated: Field, read: () => Entry): Entry[] {
    if (this.isBelow(repeated, repeated.definition)) return [];
    const { repetitions } = this.columns[repeated.from] as Entries;
    const entries = [read()];
    while (repetitions[this.places[repeated.from] as number] === repeated.repetition) entries.push(read());
    return entries;
  }

  private present(field: Field): string {
    const [inner] = field.children;
    if (!inner) return this.leaf(field.from);
    const kind = groupKind(field);
    if (kind === 'struct')
      return objectText(field.children.map((child) => [JSON.stringify(child.element.name), this.value(child)]));
    const [first, second] = inner.children as [Field, Field];
    if (kind === 'list')
      return `[${this.each(inner, isElement(inner, field) ? () => this.present(inner) : () => this.value(first))}]`;
    const asKey = (text: string): string => (text.startsWith('"') ? text : JSON.stringify(text));
    return objectText(this.each(inner, () => [asKey(this.value(first)), this.value(second)]));
  }

  private leaf(index: number): string {
    const text = this.columns[index]?.texts[(this.places[index] as number)++];
    if (text === undefined) throw new Error('the parts of a list do not match');
    this.length += text.length;
    if (this.length > MAX_ROW_BYTES) throw new TooLong();
    return this.spellings[index]?.bare && !NOT_FINITE.test(text) ? text : JSON.stringify(text);
  }
}
