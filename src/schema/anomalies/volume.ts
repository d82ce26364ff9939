import { counted } from '../../model/text.ts';
import { type Band, ENOUGH_FILES, expected, median, missed, type Point } from './band.ts';
import { type Finding, figure, range } from './finding.ts';
import type { FileProfile } from './profile.ts';

const WEEKDAYS = ['Thursday', 'Friday', 'Saturday', 'Sunday', 'Monday', 'Tuesday', 'Wednesday'];
const WEEK = 7;
/** The least change that is reported, however steady the feed. */
const LEAST = Math.log(1.6);
/** Added to every count, since a few rows more or less mean nothing. */
const FEW = 5;

const weekdayOf = ({ day }: FileProfile): number => ((day % WEEK) + WEEK) % WEEK;
const isWeekend = (file: FileProfile): boolean => weekdayOf(file) === 2 || weekdayOf(file) === 3;
const sizeOf = ({ rows }: FileProfile): number => Math.log(rows + FEW);
const rowsAt = (size: number): number => Math.max(0, Math.round(Math.exp(size) - FEW));
const pointOf = (file: FileProfile): Point => ({ value: sizeOf(file), odd: file.odd });

/** The files that are like this one, and what they have in common, where the feed has a weekly rhythm. */
function peersOf(file: FileProfile, history: FileProfile[]): { peers: FileProfile[]; when: string } {
  // Monthly files fall on any weekday, and those of one weekday differ from the rest only by chance.
  if (median(history.slice(1).map(({ day }, at) => day - (history[at]?.day ?? day))) > WEEK)
    return { peers: history, when: '' };
  const middle = (files: FileProfile[]): number => median(files.map(sizeOf));
  const differs = (some: FileProfile[]): boolean =>
    some.length > 0 &&
    some.length < history.length &&
    Math.abs(middle(some) - middle(history.filter((one) => !some.includes(one)))) > LEAST / 2;
  const alike = history.filter((one) => isWeekend(one) === isWeekend(file));
  const same = alike.filter((one) => weekdayOf(one) === weekdayOf(file));
  const pool = differs(alike) ? alike : history;
  if (same.length > 0 && Math.abs(middle(same) - middle(pool)) > LEAST)
    return { peers: same, when: ` on a ${WEEKDAYS[weekdayOf(file)]}` };
  return { peers: pool, when: pool === history ? '' : isWeekend(file) ? ' at the weekend' : ' on a weekday' };
}

function bandsFor(file: FileProfile, history: FileProfile[]): { bands: Band[]; when: string } {
  const steady = history.every((one) => Math.abs(sizeOf(one) - sizeOf(history[0] ?? one)) < LEAST / 10);
  // A feed whose counts vary must first have had the chance to show a whole week.
  if (history.length < (steady ? ENOUGH_FILES : WEEK)) return { bands: [], when: '' };
  const { peers, when } = peersOf(file, history);
  // Counts of independent events vary by their square root, whatever a few files have shown.
  const least = steady ? LEAST : Math.max(LEAST, 4 / Math.sqrt(Math.exp(median(peers.map(sizeOf)))));
  if (peers.length >= ENOUGH_FILES) return { bands: expected(peers.map(pointOf), least), when };
  const [band] = expected(peers.map(pointOf), 2 * least, 2);
  return { bands: band ? [band] : [], when };
}

/** How many rows the file could have had without being reported. */
export function expectedRows(file: FileProfile, history: FileProfile[]): [low: number, high: number] | undefined {
  const { bands } = bandsFor(file, history);
  const band = bands.find((one) => !missed(sizeOf(file), [one])) ?? bands[0];
  return band && [rowsAt(band.low), rowsAt(band.high)];
}

export function volume(file: FileProfile, history: FileProfile[]): Finding | undefined {
  const size = sizeOf(file);
  const last = history.at(-1);
  if (!last || (Math.abs(size - sizeOf(last)) < LEAST / 2 && file.day === last.day)) return undefined;
  const { bands, when } = bandsFor(file, history);
  const band = missed(size, bands);
  // A change that was reported on a Friday is no news on the Saturday, though no weekend has shown it yet.
  const told = history.slice(-WEEK).some((one) => one.odd && (one === last || when !== ''));
  if (!band || (told && Math.abs(size - sizeOf(last)) < LEAST)) return undefined;
  const way = size < band.centre ? 'fewer' : 'more';
  const usual = range(band.usual.map(rowsAt), figure);
  const message = `The file has ${counted(file.rows, 'row')}, far ${way} than usual (${usual}${when}).`;
  return { kind: 'volume', columns: [], message };
}
