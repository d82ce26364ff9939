import type { Anomaly } from '../../model/records.ts';
import { counted } from '../../model/text.ts';
import { ENOUGH_FILES } from './band.ts';
import { codes } from './codes.ts';
import type { Finding, Sighting, Track } from './finding.ts';
import { mayBeConverted } from './moved.ts';
import { nulls } from './nulls.ts';
import type { FileProfile } from './profile.ts';
import { scale } from './scale.ts';
import { swapped } from './swapped.ts';
import { volume } from './volume.ts';

/** How many earlier files a file is compared with: five weeks of a daily feed. */
export const HISTORY = 35;
const NAMED = 5;

function merged(findings: Finding[]): Anomaly[] {
  const causes = new Map<string, Finding[]>();
  for (const [at, finding] of findings.entries()) {
    const key = `${finding.kind} ${finding.cause ?? at}`;
    causes.set(key, [...(causes.get(key) ?? []), finding]);
  }
  return [...causes.values()].flatMap(([first, ...rest]) => {
    if (!first) return [];
    const others = rest.flatMap(({ columns }) => columns);
    const more = others.length > NAMED ? ` and ${counted(others.length - NAMED, 'other column')}` : '';
    const too = others.length > 0 ? ` The same goes for ${others.slice(0, NAMED).join(', ')}${more}.` : '';
    return { kind: first.kind, column: first.columns[0], message: first.message + too, repair: first.repair };
  });
}

/** The profile comes back with what was odd in it marked. */
interface Verdict {
  anomalies: Anomaly[];
  profile: FileProfile;
  /** Its rows are worth comparing with the last file's. */
  hasMoved?: boolean;
}

function findingsIn(track: Track, key: string[]): Finding[] {
  const empty = nulls(track);
  if (empty?.explainsAll) return [empty];
  const sized = scale(track);
  // Numbers of another size are new values too, and a key is meant to have new ones.
  const coded = sized.length > 0 || key.includes(track.name) ? undefined : codes(track);
  return [empty ?? [], sized, coded ?? []].flat();
}

function verdictOn(file: FileProfile, history: FileProfile[], tracks: Track[], key: string[]): Verdict {
  const swaps = swapped(tracks);
  const traded = new Set(swaps.flatMap(({ columns }) => columns));
  const inColumns = [...swaps, ...tracks.flatMap((track) => (traded.has(track.name) ? [] : findingsIn(track, key)))];
  const count = volume(file, history);
  if (!count && inColumns.length === 0) return { anomalies: [], profile: file };

  const odd = new Set(inColumns.flatMap(({ columns }) => columns));
  const columns = Object.entries(file.columns).map(([name, one]) => [
    name,
    odd.has(name) ? { ...one, odd: true } : one,
  ]);
  // Part of a file is seldom like the whole of one, so the missing rows explain whatever else is odd.
  const cutShort = count && file.rows < (history.at(-1)?.rows ?? 0);
  return {
    anomalies: merged([...(count ? [count] : []), ...(cutShort ? [] : inColumns)]),
    profile: { ...file, odd: count && true, columns: Object.fromEntries(columns) },
  };
}

function sightingsIn(file: FileProfile): [string, Sighting][] {
  return Object.entries(file.sampled > 0 ? file.columns : {}).map(([name, column]) => {
    const { filled, distinct, top, kind, look, values, odd } = column;
    return [name, { file, filled, distinct, top, kind, look, values, odd, stride: undefined }];
  });
}

/** Given a feed's profiles, oldest first, gives a function that judges its next files, each against all before it. */
export function judgeAfter(
  earlier: FileProfile[],
  key: string[] = [],
  repaired: string[] = [],
): (file: FileProfile) => Verdict {
  const history: FileProfile[] = [];
  const pasts = new Map<string, Sighting[]>();
  const remember = (file: FileProfile, sightings = sightingsIn(file)): void => {
    history.push(file);
    const dropped = history.length > HISTORY ? history.shift() : undefined;
    for (const past of pasts.values()) if (dropped && past[0]?.file === dropped) past.shift();
    for (const [name, sighting] of sightings) {
      const past = pasts.get(name) ?? [];
      past.push(sighting);
      pasts.set(name, past);
    }
  };
  for (const file of earlier.slice(-HISTORY)) remember(file);
  return (file) => {
    const sightings = sightingsIn(file);
    const tracks = sightings.map(([name, now]) => ({ name, now, past: pasts.get(name) ?? [] }));
    const verdict =
      history.length < ENOUGH_FILES ? { anomalies: [], profile: file } : verdictOn(file, history, tracks, key);
    const hasMoved = verdict.anomalies.some(({ kind }) => kind !== 'volume') || mayBeConverted(tracks, repaired);
    remember(verdict.profile, verdict.profile === file ? sightings : undefined);
    return { ...verdict, hasMoved };
  };
}
