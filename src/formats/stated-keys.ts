// A JSON record may leave a key out, which is not the same as giving it null. So where a feed has a key, a row that
// lacks some of its file's columns lists the keys that it does state, in the row stream's `raw` field.
import { hash } from 'node:crypto';
import { columnName, nameKey } from '../schema/names.ts';

/** Stands for every spelling of a header in that list. */
export function keyMark(header: string): string {
  return `+${hash('sha1', nameKey(header, true), 'base64url').slice(0, 8)}`;
}

/** The list of a record that has no keys. */
export const NO_KEYS = '+';

/** The marks of a key and of the objects around it, any of which speaks for it: a null object has only nulls inside. */
export function marksOver(header: string): string[] {
  return header.split('.').map((_, depth, names) => keyMark(names.slice(0, depth + 1).join('.')));
}

/**
 * The known columns that an object has had, if it is null throughout a file. It has not lost them, and is not a new
 * column. `present` are the file's other headers.
 */
export function knownInside(header: string, known: string[], present: () => string[]): string[] {
  const start = `${columnName(header)}_`;
  const inside = known.filter((one) => columnName(one).startsWith(start));
  // Beside `ship.city`, a `ship_date` is a key of its own.
  const nested = inside.filter((one) => one.includes('.'));
  const taken = new Set(inside.length > 0 ? present().map((one) => nameKey(one)) : []);
  const absent = (nested.length > 0 ? nested : inside).filter((one) => !taken.has(nameKey(one)));
  return [...new Map(absent.map((one) => [nameKey(one), one])).values()];
}
