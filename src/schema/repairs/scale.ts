import { stringLiteral } from '../../sql/literals.ts';
import { median } from '../anomalies/band.ts';
import { distinctIn, FEW, type Fit, filledIn, isDated, isNumeric, nameOf, nearlyAll, type Side } from './shared.ts';

// old = new × factor + offset, to within what each side's printing rounds away.

interface Line {
  factor: number;
  offset: number;
  sql(value: string): string;
}

/** Between units of time, data, length, area, mass, volume, speed, energy, pressure and angle. */
const UNITS = [
  7, 8, 12, 24, 60, 365, 1440, 3600, 60_000, 86_400, 3_600_000, 1024, 1_048_576, 1_073_741_824, 2.54, 25.4, 0.3048,
  0.9144, 1.609344, 1609.344, 1.852, 0.09290304, 0.40468564224, 2.589988110336, 0.45359237, 0.90718474, 28.349523125,
  3.785411784, 3.6, 0.44704, 4.184, 6.894757, 57.29577951,
];
const OFFSETS = [273.15, 273, 180, 360, 543];
const TEMPERATURES: Line[] = [
  { factor: 5 / 9, offset: -160 / 9, sql: (value) => `(${value} - 32) * 5 / 9` },
  { factor: 1.8, offset: 32, sql: (value) => `${value} * 1.8 + 32` },
];
/** Prices and rates move by less than this without anything having been converted. */
const CREEP = 1.15;
const IDENTIFIER = /(^|_)(ID|KEY|NO|NR|NUM|NUMBER|REF|SEQ|RANK)$/;
const RUNNING = /TOTAL|CUM|ACCRU|BALANCE|REMAIN|(^|_)(SUM|[YQM]TD|TO_DATE|SO_FAR|PAID|COUNT)(_|$)/;
const WITH_UNIT = /^(-?\d+(?:\.\d+)?)( ?[%\p{L}°][\p{L}/]{0,5})?$/u;

const plain = (value: number): string =>
  value.toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 13 });

function times(by: number): Line {
  if (by === 1 || by === -1) return { factor: by, offset: 0, sql: (value) => (by < 0 ? `-${value}` : value) };
  return { factor: by, offset: 0, sql: (value) => `${value} * ${plain(by)}` };
}

/** A quotient gains six decimals at most, which a larger divisor would outrun. */
function over(by: number): Line {
  return Math.abs(by) > 1e6 ? times(1 / by) : { factor: 1 / by, offset: 0, sql: (value) => `${value} / ${plain(by)}` };
}

function plus(offset: number): Line {
  return { factor: 1, offset, sql: (value) => `${value} ${offset < 0 ? '-' : '+'} ${plain(Math.abs(offset))}` };
}

/** A column's numbers, which may all be followed by one unit such as `%`. */
interface Numbers {
  at(row: number): number;
  /** The most that printing can have rounded a row's value by. */
  rounding(row: number): number;
  decimals: number;
  unit: string;
}

function numbersIn(side: Side, rows: number[]): Numbers | undefined {
  const parts = new Map(
    rows.map((row) => [row, isNumeric(side) ? [0, side.cells[row]] : WITH_UNIT.exec(side.cells[row] ?? '')]),
  );
  const units = new Set([...parts.values()].map((part) => part && String(part[2] ?? '')));
  const [unit] = units;
  if (isDated(side) || units.size > 1 || typeof unit !== 'string') return undefined;
  const at = (row: number): number => Number(parts.get(row)?.[1]);
  const printed = rows.map((row) =>
    at(row)
      .toExponential()
      .replace(/[-.](?=.*e)/g, '')
      .split('e'),
  );
  const digits = Math.max(...printed.map(([mantissa = '']) => mantissa.length));
  const decimals = Math.max(0, ...printed.map(([mantissa = '', power]) => mantissa.length - 1 - Number(power)));
  // A column has a fixed number of decimals, or of digits.
  const step = (value: number): number =>
    Math.max(10 ** -decimals, digits >= 4 ? 10 ** (Math.floor(Math.log10(Math.abs(value))) + 1 - digits) : 0);
  return { at, decimals, unit, rounding: (row) => step(at(row)) / 2 + Math.abs(at(row)) * 1e-12 };
}

/** The value to one digit, then to two, and so on. */
const roundings = (value: number): number[] => [1, 2, 3, 4, 5, 6, 7].map((digits) => Number(value.toPrecision(digits)));

/** Whether these values could double or triple by themselves: a running figure does, and so does a series of even steps. */
function mayMultiply(old: Side, values: number[]): boolean {
  const sorted = [...new Set(values)].sort((a, b) => a - b);
  const steps = new Set(sorted.slice(1).map((value, at) => (value - (sorted[at] ?? 0)).toPrecision(6)));
  return RUNNING.test(old.name) || steps.size < 2;
}

/** A factor that no unit explains. A simple fraction, such as 1.5, is more often growth. */
function otherFactors(ratio: number, isGrowing: boolean): Line[] {
  const size = Math.max(Math.abs(ratio), 1 / Math.abs(ratio));
  const whole = Math.sign(ratio) * Math.round(size);
  if (size > CREEP && size < 10 && Math.abs(size - Math.abs(whole)) < 1e-3 && !isGrowing)
    return [Math.abs(ratio) < 1 ? over(whole) : times(whole)];
  const isSimple =
    size < 10 &&
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 10].some((parts) => Math.abs(size * parts - Math.round(size * parts)) < 1e-3);
  if (size < CREEP || isSimple) return [];
  return roundings(ratio).flatMap((factor, at) => [over(roundings(1 / ratio)[at] ?? 1), times(factor)]);
}

/** A whole step, such as a day's or a batch of ids, is honest unless it is round and the column is no serial number. */
function otherOffsets(shift: number, old: Side, x: Numbers, rows: number[]): Line[] {
  const values = rows.map(x.at);
  const span = Math.max(...values) - Math.min(...values);
  const isSerial = IDENTIFIER.test(old.name) || (x.decimals === 0 && span < 2 * distinctIn(old, rows));
  const least = Math.max(0.05 * span, 0.05 * Math.abs(median(values)), 10 ** (1 - x.decimals));
  return roundings(shift)
    .filter(
      (offset) => (Number.isInteger(offset) ? offset % 100 === 0 && !isSerial : true) && Math.abs(offset) >= least,
    )
    .map(plus);
}

export function scaleFit(old: Side, fresh: Side): Fit | undefined {
  const rows = filledIn(old, fresh);
  const [x, y] = rows.length >= FEW ? [numbersIn(old, rows), numbersIn(fresh, rows)] : [];
  if (!x || !y) return undefined;
  // Zero is zero in any unit.
  const telling = rows.filter((row) => x.at(row) !== 0 || y.at(row) !== 0);
  const variety = Math.min(distinctIn(old, telling), distinctIn(fresh, telling));
  if (variety < 3) return undefined;

  const fits = ({ factor, offset }: Line, row: number): boolean =>
    Math.abs(y.at(row) * factor + offset - x.at(row)) <= x.rounding(row) + Math.abs(factor) * y.rounding(row);
  const isPlain = (line: Line, row: number): boolean =>
    Math.abs(line.factor - 1) > 0.5 || Math.abs(y.at(row) - x.at(row)) > 5 * (x.rounding(row) + y.rounding(row));
  const largest = telling
    .toSorted((a, b) => Math.abs(y.at(b)) - Math.abs(y.at(a)))
    .slice(0, Math.ceil(telling.length / 2));
  const ratio = median(largest.map((row) => x.at(row) / y.at(row)));
  const shift = median(telling.map((row) => x.at(row) - y.at(row)));
  const power = Math.round(Math.log10(Math.abs(ratio)));
  const sign = Math.sign(ratio);
  const round = Number.isFinite(power) && (power !== 0 || sign < 0 || x.unit !== y.unit);
  const others = [
    ...UNITS.flatMap((unit) => [over(unit), times(unit)]),
    ...TEMPERATURES,
    ...OFFSETS.flatMap((offset) => [plus(offset), plus(-offset)]),
    ...[1, 100].map((whole): Line => ({ factor: -1, offset: whole, sql: (value) => `${whole} - ${value}` })),
    ...(Number.isFinite(power) ? otherFactors(ratio, mayMultiply(old, telling.map(x.at))) : []),
    ...otherOffsets(shift, old, x, telling),
  ];
  // Where rounding is coarse, as it is for small counts, growth would pass for almost any factor.
  const blur = median(
    telling.map((row) => x.rounding(row) / Math.abs(x.at(row)) + y.rounding(row) / Math.abs(y.at(row))),
  );
  const lines = [
    ...(round ? [power < 0 ? over(sign * 10 ** -power) : times(sign * 10 ** power)] : []),
    ...(telling.length >= 2 * FEW && variety > FEW && blur < 0.05 ? others : []),
  ];
  const tried = telling.filter((_, at) => at % Math.ceil(telling.length / 20) === 0);
  const scored = lines
    .filter((line) => tried.filter((row) => fits(line, row) && isPlain(line, row)).length > tried.length / 2)
    .map((line) => ({ line, agreeing: telling.filter((row) => fits(line, row)) }));
  const most = Math.max(0, ...scored.map(({ agreeing }) => agreeing.length));
  const best = scored.find(({ agreeing }) => agreeing.length >= 0.99 * most);
  if (!best || !nearlyAll(best.agreeing, telling)) return undefined;

  const { line, agreeing } = best;
  const bare = y.unit ? `REPLACE(${nameOf(fresh)}, ${stringLiteral(y.unit)}, '')` : nameOf(fresh);
  const value = line.sql(isNumeric(fresh) ? bare : `TRY_TO_NUMBER(${bare}, 30, ${Math.max(6, y.decimals)})`);
  const isExact = agreeing.every(
    (row) => Math.abs(y.at(row) * line.factor + line.offset - x.at(row)) < 1e-3 * x.rounding(row),
  );
  const isDecimal = line === lines[0] && round;
  const rounded = x.unit || !(isExact || isDecimal) ? `ROUND(${value}, ${Math.min(12, x.decimals)})` : value;
  const sql = x.unit ? `${rounded} || ${stringLiteral(x.unit)}` : rounded;
  return { kind: 'scale', old, reads: [fresh], sql, rows: telling, agreeing };
}
