// A trailer may give the sum of a column beside its count of rows. It does not say which column, so each is tried.
import type { ControlSum } from '../../../schema/completeness.ts';
import { amount } from './footer.ts';

const POINTS = ['.', ','] as const;

/** A sum that does not drift over millions of rows. */
class Sum {
  value = 0;
  private lost = 0;

  add(part: number): void {
    const whole = part - this.lost;
    const next = this.value + whole;
    this.lost = next - this.value - whole;
    this.value = next;
  }
}

/** A number on a trailer's line. */
export interface Figure {
  place: number;
  text: string;
  /** It stands below a column of numbers, or is named as a sum. */
  placed: boolean;
}

/** The sums of a stretch of a file: of all of it, and up to the start of the last joined file in it. */
export interface Subtotals {
  all: number[][];
  before: number[][];
}

/** For each column, read with either decimal separator, the sum of what is above zero and of what is below. */
export class ColumnSums {
  private readonly sums: Sum[][];
  private before: number[][] = [];

  constructor(private readonly columns: number[]) {
    this.sums = columns.flatMap(() => POINTS.map(() => [new Sum(), new Sum()]));
  }

  add(fields: string[]): void {
    for (const [index, column] of this.columns.entries()) {
      const cell = fields[column];
      for (const [way, point] of cell ? POINTS.entries() : []) {
        const value = /^\d+$/.test(cell as string) ? Number(cell) : amount(cell, point);
        if (value) this.sums[2 * index + way]?.[value > 0 ? 0 : 1]?.add(Math.abs(value));
      }
    }
  }

  /** Another of several joined files starts, whose trailer may sum only its own rows. */
  restart(): void {
    this.before = this.subtotals().all;
  }

  subtotals(): Subtotals {
    return { all: this.sums.map((sides) => sides.map(({ value }) => value)), before: this.before };
  }

  absorb({ all, before }: Subtotals): void {
    if (before.length > 0)
      this.before = this.sums.map((sides, at) => sides.map(({ value }, side) => value + (before[at]?.[side] ?? 0)));
    for (const [at, sides] of this.sums.entries())
      for (const [side, sum] of sides.entries()) sum.add(all[at]?.[side] ?? 0);
  }

  check(figures: Figure[]): ControlSum[] {
    const { all } = this.subtotals();
    const since = this.before.map((sides, at) => sides.map((value, side) => (all[at]?.[side] ?? 0) - value));
    const totals = [...all, ...since].flatMap(([up = 0, down = 0]) => [
      Math.abs(up - down),
      up + down,
      // Credits and debits each have a figure.
      ...(figures.length > 1 ? [up, down] : []),
    ]);
    return figures.map((figure) => judge(figure, figures, totals));
  }
}

function judge({ place, text, placed }: Figure, figures: Figure[], sums: number[]): ControlSum {
  const hasDecimals = /[.,](\d\d?|\d{4,})\D*$/.test(text);
  const readings = (cell: string): number[] => POINTS.map((point) => Math.abs(amount(cell, point)));
  const own = hasDecimals ? [Math.abs(amount(text, /\.\d+\D*$/.test(text) ? '.' : ','))] : readings(text);
  // Without a separator, the figure may count cents or tenths of them.
  const totals = hasDecimals ? sums : sums.flatMap((sum) => [sum, sum * 100, sum * 1000]);
  const equal = (one: number, other: number): boolean => Math.abs(one - other) < 0.0051 + one * 1e-15;
  const pairs = figures.flatMap((other) =>
    other.place === place
      ? []
      : readings(other.text).flatMap((two) => own.flatMap((one) => [one + two, Math.abs(one - two)])),
  );
  // A hash total keeps only as many digits as its field has.
  const cut = /^\d{6,}$/.test(text) ? totals.map((total) => total % 10 ** text.length) : [];
  const agrees = [...totals, ...cut].some((total) =>
    [...own, ...(hasDecimals ? pairs : [])].some((said) => equal(total, said)),
  );
  const isNear = own.some((said) => said >= 100 && totals.some((total) => total > said / 2 && total < said * 2));
  return { place, said: text, agrees, likely: placed || isNear || (hasDecimals && sums.some(Boolean)) };
}
