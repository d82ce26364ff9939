import type { Anomaly } from '../../model/records.ts';
import { counted } from '../../model/text.ts';
import { ENOUGH_FILES } from './band.ts';
import { codes } from './codes.ts';
import type { Finding, Sighting, Track } from './finding.ts';
import { nulls } from './nulls.ts';
import type { FileProfile } from './profile.ts';
import { scale } from './scale.ts';
import { swapped } from './swapped.ts';
import { volume } from './volume.ts';

/** How many earlier files a file is compared with: five weeks of a daily feed. */
export const HISTORY = 35;
const NAMED = 5;

const sightings = new WeakMap<FileProfile, Map<string, Sighting>>();

function columnsOf(file: FileProfile): Map<string, Sighting> {
  const known = sightings.get(file);
  if (known) return known;
  const columns = file.sampled > 0 ? Object.entries(file.columns) : [];
  const made = new Map(columns.map(([name, column]) => [name, { ...column, file }]));
  sightings.set(file, made);
  return made;
}

function tracksOf(file: FileProfile, history: FileProfile[]): Track[] {
  const earlier = history.map(columnsOf);
  return [...columnsOf(file)].map(([name, now]) => ({
    name,
    now,
    past: earlier.map((columns) => columns.get(name)).filter((one) => one !== undefined),
  }));
}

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
    return { kind: first.kind, column: first.columns[0], message: first.message + too };
  });
}

/** Compares a file with those before it, oldest first. The profile comes back with what was odd in it marked. */
export function judge(file: FileProfile, earlier: FileProfile[]): { anomalies: Anomaly[]; profile: FileProfile } {
  const history = earlier.slice(-HISTORY);
  if (history.length < ENOUGH_FILES) return { anomalies: [], profile: file };
  const tracks = tracksOf(file, history);
  const swaps = swapped(tracks);
  const traded = new Set(swaps.flatMap(({ columns }) => columns));
  const inColumns = [
    ...swaps,
    ...tracks.flatMap((track) => (traded.has(track.name) ? [] : (nulls(track) ?? scale(track) ?? codes(track) ?? []))),
  ];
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
