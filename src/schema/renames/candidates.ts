import type { Name } from './affixes.ts';
import type { ColumnSample } from './finding.ts';
import type { Profile } from './profile.ts';
import { append } from './words.ts';

export interface Side {
  sample: ColumnSample;
  name: Name;
  profile: Profile;
}

const ALL_PAIRS = 4096;
const BUCKET = 24;
const SHORTLIST = 6;

/** What a column has in common with a likely partner: its words, and the ends of its range of values. */
function keysOf({ name, profile }: Side, rank: number): string[] {
  const meant = name.words.filter((word) => !name.affixes.has(word));
  const senses = meant.map((word) => word.senses.at(-1));
  const keys = meant.flatMap((word) =>
    [...word.senses, ...word.synonyms, `${word.text.slice(0, 3)}*`].map((key) => `w${key}`),
  );
  keys.push(...senses.slice(1).map((sense, i) => `p${senses[i]} ${sense}`), `n${senses.sort().join(' ')}`);
  let [least, most] = ['\uffff', ''];
  for (const value of profile.counts.keys()) {
    if (value < least) least = value;
    if (value > most) most = value;
  }
  if (profile.size > 0) keys.push(`v${least}`, `v${most}`);
  return [...new Set(keys), `r${rank}`];
}

/** Every pair, or in a wide file the few for each column that share its rarest words and values, or its rank. */
export function candidates(gone: Side[], added: Side[]): [Side, Side][] {
  if (gone.length * added.length <= ALL_PAIRS)
    return gone.flatMap((old) => added.map((fresh): [Side, Side] => [old, fresh]));
  const buckets = new Map<string, Side[]>();
  for (const [rank, fresh] of added.entries()) {
    for (const key of keysOf(fresh, rank)) append(buckets, key, fresh);
  }
  return gone.flatMap((old, rank) => {
    const weights = new Map<Side, number>();
    for (const key of keysOf(old, rank)) {
      const bucket = buckets.get(key) ?? [];
      if (bucket.length > BUCKET) continue;
      for (const fresh of bucket) weights.set(fresh, (weights.get(fresh) ?? 0) + 1 / bucket.length);
    }
    const best = [...weights].sort((a, b) => b[1] - a[1]).slice(0, SHORTLIST);
    // Neighbours are listed so that a run of look-alike columns shows as a tie.
    const listed = new Set([...best.map(([fresh]) => fresh), ...added.slice(Math.max(0, rank - 1), rank + 2)]);
    return [...listed].map((fresh): [Side, Side] => [old, fresh]);
  });
}
