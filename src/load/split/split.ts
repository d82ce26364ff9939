// A large text is cleaned in ranges, several at once. Each range's reading depends on where the one before it ends, so
// ranges first run on a guess of that, and a run counts only once its start has proved to be its predecessor's end.
import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Encoding, EncodingSample } from '../../formats/csv/encoding/encoding.ts';
import { likelyMarks, type Marks, type Place } from '../../formats/csv/pause.ts';
import type { Plan } from '../../formats/csv/plan.ts';
import type { Method } from '../../formats/ranges/reading.ts';
import type { Store } from '../../model/ports/store.ts';

/** A reader's place, whose edge is in the store. The start of the file needs no key. */
export interface Spot {
  marks: Marks;
  digest: string;
  key?: string;
}

/** Why a reading cannot go on: it needs another plan, another encoding, or another file. */
export type Stop = { plan: Plan } | { notUtf8: true } | { error: string };

/** What one task came to. */
export interface Run {
  entry?: Spot;
  exit?: Spot;
  stop?: Stop;
  /** The keys of its rows and its notes, if it was told where to start. */
  wrote?: { piece: string; notes: string };
  sample?: EncodingSample;
}

export interface Task {
  index: number;
  /** Without it, the range guesses its start from the bytes before it, and writes no rows. */
  entry?: Spot;
}

/** How far the cleaning has come. Each pass has its own copy, so that a repeated step finds what the first try found. */
export interface Split {
  text: { key: string; size: number };
  warnings: string[];
  count: number;
  /** How many bytes show where a reader stands. */
  reach: number;
  encoding: Encoding;
  /** While the encoding is in doubt, what the first `ranges` have shown of it. */
  doubt?: { ranges: number; sample: EncodingSample };
  opened?: { method: Method; start: Spot; later: Spot };
  /** Each range's latest run, and how many it has had. */
  runs: Record<number, Run & { tries: number }>;
  tasks: Task[];
}

/** After so many runs on wrong guesses, a range waits for its turn. */
const GUESSES = 3;

export async function readJson<Value>(store: Store, key: string): Promise<Value> {
  return JSON.parse((await store.read(key)).toString()) as Value;
}

export function spotOf({ marks, edge }: Place, key?: string): Spot {
  return { marks, digest: hash('sha256', edge), key };
}

export async function keepPlace(store: Store, place: Place, key: string): Promise<Spot> {
  await store.write(key, place.edge);
  return spotOf(place, key);
}

export async function placeAt(store: Store, { marks, key }: Spot): Promise<Place | undefined> {
  return key ? { marks, edge: (await store.read(key)).toString() } : undefined;
}

function isSame(one: Spot | undefined, other: Spot): boolean {
  return one?.digest === other.digest && isDeepStrictEqual(one.marks, other.marks);
}

/** The ranges to run next, or else how a reading from the start ends. */
export function schedule(
  { runs, count }: Split,
  start: Spot,
  atOnce: number,
): { tasks: Task[] } | { stop: Stop } | { end: Spot } {
  const tasks: Task[] = [];
  // It is certain for as long as there is no task, and a guess from there on.
  let at: Spot | undefined = start;
  for (let index = 0; index < count && tasks.length < atOnce; index++) {
    const run = runs[index];
    const isCertain = tasks.length === 0;
    if (at && run?.wrote && isSame(run.entry, at)) {
      if (run.stop) return isCertain ? { stop: run.stop } : { tasks };
      at = run.exit;
      continue;
    }
    if (run && run.tries >= GUESSES && !isCertain) break;
    if (at || !run) tasks.push({ index, entry: at });
    at &&= run?.entry && run.exit && { ...run.exit, marks: likelyMarks(run.entry.marks, run.exit.marks, at.marks) };
  }
  return at && tasks.length === 0 ? { end: at } : { tasks };
}
