import { groupBy } from '../../model/parallel.ts';
import type { Treatment } from './columns.ts';
import { outlineOf } from './outline.ts';

/** Rows that are looked at to learn how protected values are written. */
const SAMPLE = 1000;

/** The outline of most of a protected column's values, and the columns in which it is no surprise. */
interface Habit {
  outline: string;
  homes: Set<number>;
}

/**
 * A row that has lost one field and gained another has the right width, and its protected value in a column that is
 * not protected. It is known by that value's outline, which the protected column usually has, and lacks in this row.
 */
export class Strays {
  readonly #guarded: number[];
  readonly #sample: string[][] = [];
  #habits = new Map<number, Habit>();

  constructor(treatments: Treatment[]) {
    this.#guarded = treatments.flatMap(({ protect }, index) => (protect ? index : []));
  }

  /** `rows` gives the fields of the next whole rows. It is not asked once the sample is full. */
  learn(rows: () => string[][]): void {
    if (this.#sample.length === SAMPLE) return;
    this.#sample.push(...rows().slice(0, SAMPLE - this.#sample.length));
    this.#habits = new Map(this.#guarded.flatMap((index) => this.#habitOf(index).map((habit) => [index, habit])));
  }

  isIn(fields: string[]): boolean {
    for (const [index, { outline, homes }] of this.#habits) {
      // Beside an empty cell, such a value may well be at home, as a second address is.
      if (!fields[index] || outlineOf(fields[index]) === outline) continue;
      if (fields.some((field, at) => !homes.has(at) && outlineOf(field) === outline)) return true;
    }
    return false;
  }

  #habitOf(index: number): Habit[] {
    const filled = this.#sample.filter((fields) => fields[index]);
    for (const [outline, rows] of groupBy(filled, (fields) => outlineOf(fields[index]) ?? '')) {
      if (!outline || rows.length * 2 < filled.length) continue;
      const alike = [...rows[0].keys()].filter((at) => rows.some((fields) => outlineOf(fields[at]) === outline));
      return [{ outline, homes: new Set([...this.#guarded, ...alike]) }];
    }
    return [];
  }
}
