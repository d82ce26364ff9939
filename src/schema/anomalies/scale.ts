import { counted } from '../../model/text.ts';
import { spell } from '../../sql/syntax/splice.ts';
import { type Band, expected, LASTING, median, missed } from './band.ts';
import { type Finding, figure, percent, range, type Sighting, type Track } from './finding.ts';
import { DAY } from './profile.ts';

/** The least jump in size that is reported, however steady the column. */
const LEAST = Math.log(3);
const FEW = 5;
const MONTH = 31;
/** An identifier has no size: a new series of invoice numbers is no news. */
const IDENTIFIER = /(^|_)(ID|KEY|NO|NR|NUM|NUMBER|REF|REFERENCE|SEQ|CODE|ZIP)$|[A-Z]{4}(?<!PA|VAL|GR|LIQU|HUM)ID$/i;

const middleOf = ({ values }: Sighting): number => values?.spread?.[2] ?? 0;
const countOf = ({ values }: Sighting): number => values?.size?.[0] ?? 0;
const negativeIn = ({ values }: Sighting): number => values?.size?.[1] ?? 0;
const sizeOf = ({ values }: Sighting): number => values?.size?.[2] ?? 0;
const widthOf = ({ values }: Sighting): number => (values?.spread?.[4] ?? 0) - (values?.spread?.[0] ?? 0);

function strays(now: Sighting, past: Sighting[], measure: (one: Sighting) => number, least: number): Band | undefined {
  const points = past.map((one) => ({ value: measure(one), odd: one.odd }));
  return missed(measure(now), expected(points, least));
}

function recent(past: Sighting[]): Sighting[] {
  const usual = past.slice(-2 * LASTING);
  const changed = usual.findLastIndex(({ odd }) => odd);
  return changed >= 0 && changed < usual.length - 1 ? usual.slice(changed + 1) : usual;
}

function sign({ name, now, past }: Track): Finding | undefined {
  const last = past.at(-1) as Sighting;
  if (Math.abs(negativeIn(now) - negativeIn(last)) < 0.6) return undefined;
  const band = strays(now, past, negativeIn, 0.6);
  // A measure that wanders across zero, as a temperature does, is small on both sides.
  const usual = median(past.map(sizeOf));
  if (!band || Math.max(sizeOf(now), sizeOf(last)) < usual - LEAST / 2) return undefined;
  const isTurned = Math.abs(negativeIn(now) + negativeIn(last) - 1) < 0.05;
  const message = `${name} has changed sign: ${percent(negativeIn(now))} of its numbers are negative (usually ${range(band.usual, percent)}).`;
  return {
    kind: 'scale',
    columns: [name],
    cause: 'sign',
    message,
    repair: isTurned ? `-${spell(name, true)}` : undefined,
  };
}

function size({ name, now, past }: Track): Finding | undefined {
  const last = past.at(-1) as Sighting;
  const jump = Math.abs(sizeOf(now) - sizeOf(last));
  if (jump < LEAST / 2 || (now.values?.whole && IDENTIFIER.test(name))) return undefined;
  const small = (one: Sighting, most: number): boolean => one.values?.whole === true && Math.exp(sizeOf(one)) <= most;
  // A day, a week or a month starts again from one.
  if (
    small(now, 12.5) &&
    small(last, 366.5) &&
    last.distinct <= 12 &&
    now.distinct <= 12 &&
    past.some((one) => middleOf(one) !== middleOf(last))
  )
    return undefined;
  const deviation = median(past.map(({ values }) => values?.size?.[3] ?? 0));
  const luck = (4 * deviation) / Math.sqrt(Math.min(countOf(now), now.distinct));
  const band = strays(now, past, sizeOf, Math.max(LEAST, luck, small(now, 10) || small(last, 10) ? Math.log(6) : 0));
  if (!band) return undefined;
  // Around zero, a small move is a large ratio.
  const crosses = [now, ...past].some((one) => negativeIn(one) > 0.2 && negativeIn(one) < 0.8);
  const ratio = Math.exp(Math.abs(sizeOf(now) - band.centre));
  if (crosses && ratio < 8) return undefined;

  const round = 10 ** Math.round(Math.log10(ratio));
  const isRound = Math.abs(Math.log(ratio / round)) < 0.25;
  const times = figure(isRound ? round : Number(ratio.toPrecision(2)));
  const grew = sizeOf(now) > band.centre;
  const usual = recent(past);
  const mostlyZero = middleOf(now) === 0 || usual.some((one) => middleOf(one) === 0);
  const typical = mostlyZero ? (one: Sighting) => Math.exp(sizeOf(one)) : middleOf;
  const numbers = `${mostlyZero ? 'zeros aside, around' : 'median'} ${figure(typical(now))}; usually ${range(usual.map(typical), figure)}`;
  const message = `${name} is about ${grew ? `${times} times` : `1/${times} of`} its usual size (${numbers}).`;
  const repair = isRound ? `${spell(name, true)} ${grew ? '/' : '*'} ${round}` : undefined;
  return { kind: 'scale', columns: [name], cause: `${grew} ${round}`, message, repair };
}

function dates({ name, now, past }: Track): Finding | undefined {
  const last = past.at(-1);
  if (!last) return undefined;
  const moved = middleOf(now) - middleOf(last);
  // A feed that has paused, or a file sent again for an earlier day, has dates that moved with the file's own.
  if (Math.abs(moved) <= MONTH || Math.abs(moved - (now.file.sent - last.file.sent)) <= MONTH) return undefined;
  const [first, end] = now.file.named ?? [now.file.sent, now.file.sent];
  if (middleOf(now) >= first - MONTH && middleOf(now) <= end + MONTH) return undefined;
  const step = median(past.slice(1).map((one, at) => Math.abs(middleOf(one) - middleOf(past[at] ?? one))));
  const luck = (2 * median(past.map(widthOf))) / Math.sqrt(Math.min(now.filled, now.distinct));
  const band = strays(now, past, middleOf, Math.max(2 * MONTH, 2.5 * step, luck));
  if (!band) return undefined;
  const days = Math.round(Math.abs(middleOf(now) - band.centre));
  const span = days < 330 ? counted(days, 'day') : counted(Math.round(days / 365.25), 'year');
  const way = middleOf(now) > band.centre ? 'later' : 'earlier';
  const iso = (day: number): string => new Date(day * DAY).toISOString().split('T')[0] ?? '';
  const message = `${name} is about ${span} ${way} than expected (median ${iso(middleOf(now))}; expected around ${iso(band.centre)}).`;
  return { kind: 'scale', columns: [name], cause: `${span} ${way}`, message };
}

export function scale({ name, now, past }: Track): Finding[] {
  const measured = (one: Sighting): boolean =>
    one.kind === now.kind &&
    one.values !== undefined &&
    (now.kind === 'date' ? one.filled : countOf(one)) >= Math.min(FEW, one.file.sampled);
  if (now.kind === 'text' || !measured(now)) return [];
  const track = { name, now, past: past.filter(measured) };
  if (track.past.length === 0) return [];
  return (now.kind === 'date' ? [dates(track)] : [sign(track), size(track)]).flatMap((found) => found ?? []);
}
