import type { Finding } from './finding.ts';
import { distance, type Overlap, overlapOf, type Profile, quantile } from './profile.ts';

// Reasons go to Slack, so they describe the values and never quote one.
const found = (points: number, reason: string): Finding => ({ points, reasons: [reason] });
const SILENT: Finding = { points: 0, reasons: [] };
const DIFFERENT: Finding = { points: -2, reasons: [] };
const INCOMPATIBLE: Finding = { points: -3, reasons: [] };

/** Labels that unrelated columns share all the time. */
const STOCK_LABEL =
  /^(.|yes|no|true|false|none|null|na|n\/a|unknown|other|low|medium|high|on|off|ok|good|bad|fair|poor|excellent|neutral|(strongly )?(dis)?agree|never|sometimes|often|always|[\d.]+)$/;

function recurring({ shared }: Overlap, points: number): Finding {
  return found(points, `${shared.length} distinct values are in both columns`);
}

const isUnique = ({ counts, size }: Profile): boolean => counts.size >= 0.95 * size;

/** Whether the values fill their range, as counts and serial numbers do, so that overlap is no surprise. */
function isDense(profile: Profile): boolean {
  const middle = quantile(profile, 0.75) - quantile(profile, 0.25);
  return profile.whole && middle < 2.5 * profile.counts.size;
}

/** Up to seven, so that a float's noise, as in 2.769999981, does not pass for precision. */
function significantDigits(value: string): number {
  return Number(value).toExponential(6).replace(/0*e.*/, '').replace(/\D/g, '').length;
}

function magnitudesApart(a: Profile, b: Profile): number {
  const [x = 0, y = 0] = [a, b].map((one) => Math.max(Math.abs(quantile(one, 0.25)), Math.abs(quantile(one, 0.75))));
  return x === 0 || y === 0 ? 1 : Math.max(x / y, y / x);
}

/** Serial numbers of one file go on where the last file's stopped. */
function continues(a: Profile, b: Profile): boolean {
  if (!a.whole || !b.whole || !isUnique(a) || !isUnique(b)) return false;
  const gap = quantile(b, 0) - quantile(a, 1);
  return gap > 0 && gap <= Math.max(1, quantile(a, 1) - quantile(a, 0));
}

function compareNumbers(a: Profile, b: Profile): Finding {
  const size = Math.min(a.size, b.size);
  const distinct = Math.min(a.counts.size, b.counts.size);
  const overlap = overlapOf(a, b);
  if (overlap.least >= 0.3 && !isDense(a) && !isDense(b)) {
    const precise = overlap.shared.filter((value) => significantDigits(value) >= 5);
    const resent = overlap.agreement >= 0.9 && distinct >= size / 2;
    if ((precise.length >= 10 && overlap.least >= 0.5) || (resent && distinct >= 8)) return recurring(overlap, 5);
    if (precise.length >= Math.min(7, Math.max(3, distinct / 2)) || (resent && distinct >= 4))
      return recurring(overlap, 4);
  }
  if (continues(a, b)) return found(size >= 5 ? 2 : 1, 'the new numbers go on from the old ones');

  const apart = distance(a, b);
  // The distance that two samples of one distribution exceed one time in twenty.
  const chance = 1.36 * Math.sqrt(1 / a.size + 1 / b.size);
  const serial = a.whole && b.whole && isUnique(a) && isUnique(b) && quantile(b, 0) > quantile(a, 1);
  if (apart > 0.3 + chance) return serial && magnitudesApart(a, b) < 10 ? SILENT : DIFFERENT;
  if (apart === 1 && magnitudesApart(a, b) > 30) return DIFFERENT;
  // Two samples seldom agree this well, unless they measure the same things again, as a daily snapshot does.
  const varied = distinct >= Math.max(20, 0.8 * size) && !isDense(a) && !isDense(b);
  if (varied && apart <= chance / 4 && magnitudesApart(a, b) <= 1.1) return found(5, 'the numbers have hardly moved');
  if (a.whole !== b.whole) return size >= 20 && apart > 0.15 ? DIFFERENT : SILENT;
  if (size < 20) return magnitudesApart(a, b) <= 3 ? found(1, 'the numbers are of a similar size') : SILENT;
  if (apart > 0.1 + chance) return SILENT;
  if (distinct <= 2) return found(1, 'the numbers are spread alike');
  const close = size >= 50 && distinct >= 12 && apart <= Math.max(0.05, chance * 0.8);
  return found(close ? 3 : 2, 'the numbers are spread alike');
}

function compareMoments(a: Profile, b: Profile): Finding {
  const overlap = overlapOf(a, b);
  const timed = overlap.shared.filter((value) => /:(?!00)\d\d/.test(value)).length;
  if (timed >= 5 && overlap.least >= 0.8) return recurring(overlap, 4);
  const span = Math.max(31, quantile(a, 0.95) - quantile(a, 0.05));
  const shift = quantile(b, 0.5) - quantile(a, 0.5);
  if (shift < -Math.max(2 * span, 1000)) return DIFFERENT;
  if (Math.abs(shift) > 2 * span) return SILENT;
  return found(overlap.shared.length >= 10 && overlap.agreement >= 0.9 ? 3 : 1, 'the dates are of the same period');
}

function compareShapes(a: Profile, b: Profile): Finding {
  let alike = 0;
  let patterned = 0;
  for (const [shape, share] of a.shapes) {
    const both = Math.min(share, b.shapes.get(shape) ?? 0);
    alike += both;
    if (/[^aA9 .,'-]|[aA].*9|9.*[aA]|9\D+9/.test(shape)) patterned += both;
  }
  const stretch = Math.max(a.length / b.length, b.length / a.length);
  const size = Math.min(a.size, b.size);
  if (patterned >= 0.8 && stretch < 1.3) return found(size >= 5 ? 2 : 1, 'the values have the same pattern');
  if (alike >= 0.6 && stretch < 1.6) return found(1, 'the values look alike');
  return alike < 0.2 && (size >= 5 || stretch > 2) ? DIFFERENT : SILENT;
}

function compareText(a: Profile, b: Profile): Finding {
  const overlap = overlapOf(a, b);
  const { shared, least, most, agreement } = overlap;
  const telling = shared.filter((value) => !STOCK_LABEL.test(value)).length;
  // Values that each name one thing say more than labels, which any column of countries would share.
  if (telling >= 10 && agreement >= 0.75) return recurring(overlap, isUnique(a) && isUnique(b) ? 5 : 4.5);
  if (telling >= 5 && least >= 0.25 && isUnique(a) && isUnique(b)) return recurring(overlap, 4.5);
  if (telling >= 3 && least >= 0.6 && agreement >= 0.5) return recurring(overlap, 4);
  if (telling >= 2 && (least >= 0.5 || most >= 0.8)) return recurring(overlap, 3);
  if ((telling >= 5 && most >= 0.1) || (shared.length >= 3 && agreement >= 0.85)) return recurring(overlap, 2);
  if (least >= 0.5 || (telling >= 2 && shared.length >= Math.max(a.counts.size, b.counts.size) / 2))
    return found(1, 'the values overlap');
  // Labels that repeat within each column would also turn up in the other, unless each has a new spelling.
  const repeats = ({ counts, size }: Profile): boolean => size >= 10 && counts.size <= size / 3;
  const shapes = compareShapes(a, b);
  const recoded = shapes.points >= 2 || a.counts.size === b.counts.size;
  if (most < 0.1 && repeats(a) && repeats(b)) return recoded ? SILENT : DIFFERENT;
  return shapes;
}

/** From -3 to 5 points: more as the likeness is harder to put down to chance. */
export function compareValues(a: Profile, b: Profile): Finding {
  if (a.family === undefined || b.family === undefined) return SILENT;
  if (a.family !== b.family) return a.cousin === b.family || b.cousin === a.family ? SILENT : INCOMPATIBLE;
  if (a.size === 0 || b.size === 0) return SILENT;
  switch (a.family) {
    case 'number':
      return compareNumbers(a, b);
    case 'moment':
      return compareMoments(a, b);
    case 'text':
      return compareText(a, b);
    case 'clock':
      return found(1, 'both hold times of day');
    case 'flag':
      return overlapOf(a, b).agreement >= 0.7 ? found(1, 'both are flags, set about as often') : SILENT;
  }
}
