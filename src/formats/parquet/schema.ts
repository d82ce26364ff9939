import { BadFile } from '../../model/errors.ts';
import { quoted, shorten } from '../../model/text.ts';
import { nameKey } from '../../schema/names.ts';
import { MAX_COLUMNS, MAX_DEPTH, tooDeep, tooManyColumns } from '../limits.ts';
import type { SchemaElement } from './library.ts';

export interface Field {
  element: SchemaElement;
  /** The names that lead to it, joined with points. */
  header: string;
  /** The definition level from which it is there, and the repetition level of its own entries. */
  definition: number;
  repetition: number;
  children: Field[];
  /** Its stored columns, from `from` up to but not including `to`. */
  from: number;
  to: number;
}

export interface Schema {
  /** The table's columns. One that is not a plain value becomes JSON text. */
  columns: Field[];
  /** The stored columns, in the order of a row group's chunks. */
  leaves: Field[];
}

export const isRepeated = ({ element }: Field): boolean => element.repetition_type === 'REPEATED';
export const isPlain = (field: Field): boolean => field.element.type !== undefined && !isRepeated(field);

export function groupKind({ element, children }: Field): 'list' | 'map' | 'struct' {
  const [only] = children;
  const name = element.logical_type?.type ?? element.converted_type ?? '';
  if (!only || children.length > 1 || !isRepeated(only)) return 'struct';
  if (name.startsWith('MAP') && only.children.length === 2) return 'map';
  return name === 'LIST' ? 'list' : 'struct';
}

/** `textColumns` are declared as text, so a struct under such a name stays whole. */
export function readSchema(elements: SchemaElement[], textColumns: string[]): Schema {
  const leaves: Field[] = [];
  let next = 1;
  const childrenOf = (parent: Omit<Field, 'children' | 'from' | 'to'>, depth: number): Field[] => {
    if (depth > MAX_DEPTH) throw tooDeep();
    const children: Field[] = [];
    for (let left = parent.element.num_children ?? 0; left > 0; left--) {
      const stated = elements[next++];
      if (!stated) throw new Error('its schema ends too soon');
      const element = stated.num_children ? { ...stated, type: undefined } : stated;
      const header = depth > 0 ? `${parent.header}.${element.name}` : element.name;
      if (element.logical_type?.type === 'VARIANT') {
        throw new BadFile(
          `The Parquet column ${quoted(shorten(header, 100))} is a VARIANT, which cannot be read. Have it written as a JSON string.`,
        );
      }
      const definition = parent.definition + (element.repetition_type === 'REQUIRED' ? 0 : 1);
      const repetition = parent.repetition + (element.repetition_type === 'REPEATED' ? 1 : 0);
      const field: Field = { element, header, definition, repetition, children: [], from: leaves.length, to: 0 };
      if (element.type) leaves.push(field);
      else field.children = childrenOf(field, depth + 1);
      field.to = leaves.length;
      if (field.to > field.from) children.push(field);
    }
    return children;
  };
  const [root] = elements;
  if (!root) throw new Error('it has no schema');
  const whole = new Set(textColumns.map((name) => nameKey(name)));
  const flatten = (field: Field): Field[] => {
    const opens = !isPlain(field) && !isRepeated(field) && groupKind(field) === 'struct';
    return opens && !whole.has(nameKey(field.header)) ? field.children.flatMap(flatten) : [field];
  };
  const columns = childrenOf({ element: root, header: '', definition: 0, repetition: 0 }, 0).flatMap(flatten);
  if (leaves.length > MAX_COLUMNS) throw tooManyColumns(leaves.length, 'Split it.');
  return { columns, leaves };
}
