import { byPath } from './memoized.ts';
import { nameDates } from './name-dates.ts';

/** A file's place in the order of arrival. */
export interface Place {
  arrivedAt: string;
  file: string;
}

/** A path as text that sorts in natural order: folder by folder, and `export_9` before `export_10`. */
export function naturalKey(file: string): string {
  return file.replaceAll('/', '\u0002').replace(/\d+/g, (digits) => {
    const number = digits.replace(/^0+/, '');
    return String(number.length).padStart(3, '0') + number;
  });
}

export function compareText(one: string, other: string): number {
  return one < other ? -1 : Number(one > other);
}

export function byName(one: string, other: string): number {
  return compareText(naturalKey(one), naturalKey(other)) || compareText(one, other);
}

/** Files of one moment go by the dates in their names, and then in natural order. */
export const placeKey = byPath((file) => {
  const date = nameDates(file)?.latest;
  return date === undefined ? naturalKey(file) : `${date}\u0002${naturalKey(file)}`;
});

export function byPlace(one: Place, other: Place): number {
  return (
    compareText(one.arrivedAt, other.arrivedAt) ||
    compareText(placeKey(one.file), placeKey(other.file)) ||
    compareText(one.file, other.file)
  );
}

export function isBefore(one: Place, other: Place): boolean {
  return byPlace(one, other) < 0;
}
