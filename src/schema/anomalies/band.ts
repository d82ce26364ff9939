/** One measure of one earlier file. */
export interface Point {
  value: number;
  /** The file was reported. */
  odd?: boolean;
}

/** Where the next value is expected. */
export interface Band {
  centre: number;
  low: number;
  high: number;
  /** The lowest and highest of the last few values. */
  usual: [number, number];
}

/** With fewer files than this, nothing is known of a feed's variation. */
export const ENOUGH_FILES = 5;
/** After this many files, a change is the only normal, and going back is a change too. */
export const LASTING = 5;

export function median(values: number[]): number {
  const sorted = new Float64Array(values).sort();
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2;
}

function scatter(values: number[]): { middle: number; deviation: number; furthest: number } {
  const middle = median(values);
  const errors = values.map((value) => Math.abs(value - middle));
  const mean = errors.reduce((sum, error) => sum + error, 0) / errors.length;
  // The median error alone is zero as soon as half the values are equal.
  return { middle, deviation: Math.max(1.48 * median(errors), mean), furthest: Math.max(...errors) };
}

/** Values either scatter around a level or move on from the last one, as totals and dates do. The closer fit is used. */
function bandOf(values: number[], least: number): Band {
  const level = scatter(values);
  const steps = scatter(values.slice(1).map((value, at) => value - (values[at] ?? 0)));
  const moves = steps.deviation < level.deviation;
  const { deviation, furthest } = moves ? steps : level;
  const centre = moves ? (values.at(-1) ?? 0) + steps.middle : level.middle;
  // A short history understates the deviation.
  const unit = (1 + 2 / values.length) * deviation;
  // Four deviations, or three in a feed so noisy that four would let a gross fault through.
  const room = Math.max(least, 1.25 * furthest, 3 * unit, Math.min(4 * unit, 2 * least));
  // Growth may pause.
  const pause = moves ? steps.middle : 0;
  const recent = values.slice(moves ? -3 : 0);
  const [lowest, highest] = [Math.min(...recent), Math.max(...recent)];
  return {
    centre,
    low: Math.min(centre - room - Math.max(0, pause), lowest - least / 3),
    high: Math.max(centre + room - Math.min(0, pause), highest + least / 3),
    usual: [lowest, highest],
  };
}

/**
 * The bands that the next value may fall in, the likeliest first, or none if the history is too short. Each reaches at
 * least `least` from its centre. A reported value that did not last is left out, so that it hides no later fault, and
 * one that lasted moves the earlier values to its level.
 */
export function expected(points: Point[], least: number, enough = ENOUGH_FILES): Band[] {
  let kept: number[] = [];
  let former: number[] | undefined;
  const blips: number[] = [];
  for (let at = 0; at < points.length; at++) {
    const { value, odd } = points[at] as Point;
    // With nothing before it, there is no telling whether it lasted.
    if (odd && kept.length === 0) continue;
    const before = kept.at(-1) ?? value;
    if (odd && Math.abs(value - before) > least) {
      const next = points.slice(at, at + LASTING);
      const back = next.findIndex((point) => Math.abs(point.value - before) < Math.abs(point.value - value));
      if (back > 0) {
        blips.push(value);
        at += back - 1;
        continue;
      }
      if (next.length < LASTING) former ??= kept;
      kept = kept.map((earlier) => earlier + value - before);
    }
    kept.push(value);
  }
  if (kept.length < enough) return [];
  const band = bandOf(kept, least);
  const room = (band.high - band.low) / 2;
  // What has been reported twice is a habit, such as a month's end.
  const habits = blips.filter((blip) => blips.filter((other) => Math.abs(other - blip) <= room).length > 1);
  return [
    band,
    ...(former && former.length > 1 ? [bandOf(former, least)] : []),
    ...habits.map((centre) => ({ ...band, centre, low: centre - room, high: centre + room })),
  ];
}

/** The likeliest band, if the value is in none of them. */
export function missed(value: number, bands: Band[]): Band | undefined {
  return bands.some(({ low, high }) => value >= low && value <= high) ? undefined : bands[0];
}
