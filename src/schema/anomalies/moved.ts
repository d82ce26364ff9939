import type { Sighting, Track } from './finding.ts';
import { distance, strideOf } from './swapped.ts';

// Whether a file is worth setting beside the last one, row by row. That takes a query, which the profiles mostly spare.

const FEW = 5;
/** A factor of 1.15 moves a column by a little more than this. */
const LEAST = 0.04;
/** A column of many different numbers that moves less than this has the same rows again, so luck moves no other. */
const STILL = 0.005;
/** A column that moves this far has been replaced, however restless it is. */
const FAR = 0.6;

/** The most that it has moved between the latest files. Nothing, if it has been seen only once. */
function restlessness({ past }: Track): number | undefined {
  let most: number | undefined;
  for (let at = Math.max(1, past.length - FEW); at < past.length; at++)
    if (!past[at]?.odd) most = Math.max(most ?? 0, strideOf(past[at] as Sighting, past[at - 1] as Sighting));
  return most;
}

/** Serial numbers go on from file to file, and dates do. */
function counts({ kind, distinct, filled, values, file }: Sighting): boolean {
  const [low = 0, , , , high = 0] = values?.spread ?? [];
  const inFile = (filled * file.rows) / file.sampled;
  return kind === 'date' || (values?.whole === true && distinct === filled && high - low < 2 * inFile);
}

function hasMoved(track: Track, last: Sighting, isResent: boolean): boolean {
  const { now } = track;
  if (now.kind !== last.kind) return true;
  if (now.distinct < 2 || (counts(now) && counts(last))) return false;
  const own = strideOf(now, last);
  if (own <= (isResent ? STILL : LEAST)) return false;
  // Names and references are new in every file, so only how they are written can tell.
  const isOpen = now.kind === 'text' && now.distinct > now.filled / 2;
  const usual = restlessness(track);
  const luck =
    now.kind === 'text'
      ? 0.25
      : isResent || track.past.length > 3
        ? 0
        : 0.9 / Math.sqrt(Math.min(now.filled, last.filled));
  return own > Math.min(FAR, Math.max(isOpen ? FAR : luck, 2.5 * (usual ?? 0)));
}

/** Whether a column is unlike the last file's, or two are each more like the other's past than their own. */
export function mayBeConverted(tracks: Track[], repaired: string[]): boolean {
  // However small the file, a sender who has gone back must not have it converted.
  const leaps = ({ name, now, past }: Track): boolean =>
    repaired.includes(name) && distance(now, past.at(-1) ?? now) > FAR;
  if (tracks.some(leaps)) return true;
  const pairs = tracks.flatMap((track) => {
    const last = track.past.at(-1);
    return last && Math.min(track.now.filled, last.filled) >= FEW
      ? { track, last, own: strideOf(track.now, last) }
      : [];
  });
  const stirred = pairs.filter(({ own }) => own > 0);
  const isResent = pairs.some(
    ({ track: { now }, own }) => now.kind === 'number' && now.distinct > 4 * FEW && !counts(now) && own < STILL,
  );
  if (stirred.some(({ track, last }) => hasMoved(track, last, isResent))) return true;
  const unusual = stirred.filter(({ track, own }) => own > 2.5 * (restlessness(track) ?? 0));
  return unusual.some((a, at) =>
    unusual
      .slice(at + 1)
      .some((b) => distance(a.track.now, b.last) + distance(b.track.now, a.last) < (a.own + b.own) / 2),
  );
}
