import { groupBy } from '../../model/parallel.ts';
import type { Treatment } from './columns.ts';
import { outlineOf } from './outline.ts';

/** Rows that are looked at to learn how protected values are written. */
const SAMPLE = 1000;
/** Or so many characters of rows, whole or not, if that comes first. */
const SAMPLE_LENGTH = 8 * 2 ** 20;

/** The outline of most of a protected column's values, and the columns in which it is no surprise. */
export interface Habit {
  column: number;
  outline: string;
  homes: number[];
}

/** Learns how protected values are written from a file's first rows. */
export class HabitSample {
  readonly #guarded: number[];
  readonly #sample: string[][] = [];
  #length = 0;

  constructor(treatments: Treatment[]) {
    this.#guarded = treatments.flatMap(({ protect }, index) => (protect ? index : []));
  }

  get isFull(): boolean {
    return this.#guarded.length === 0 || this.#sample.length === SAMPLE || this.#length >= SAMPLE_LENGTH;
  }

  /** Takes the next rows of the row stream. */
  add(rows: string[][]): void {
    for (const [, problem, raw = '', ...values] of rows) {
      if (this.isFull) return;
      this.#length += values.reduce((sum, value) => sum + value.length + 1, raw.length);
      if (!problem) this.#sample.push(values);
    }
  }

  habits(): Habit[] {
    return this.#guarded.flatMap((column) => this.#habitOf(column));
  }

  #habitOf(column: number): Habit[] {
    const filled = this.#sample.filter((fields) => fields[column]);
    for (const [outline, rows] of groupBy(filled, (fields) => outlineOf(fields[column]) ?? '')) {
      if (!outline || rows.length * 2 < filled.length) continue;
      const alike = [...rows[0].keys()].filter((at) => rows.some((fields) => outlineOf(fields[at]) === outline));
      return [{ column, outline, homes: [...new Set([...this.#guarded, ...alike])] }];
    }
    return [];
  }
}

/**
 * A row that has lost one field and gained another has the right width, and its protected value in a column that is
 * not protected. It is known by that value's outline, which the protected column usually has, and lacks in this row.
 */
export function hasStray(fields: string[], habits: Habit[]): boolean {
  return habits.some(({ column, outline, homes }) => {
    // Beside an empty cell, such a value may well be at home, as a second address is.
    if (!fields[column] || outlineOf(fields[column]) === outline) return false;
    return fields.some((field, at) => outlineOf(field) === outline && !homes.includes(at));
  });
}
