// A reader can stop after any line, and another can go on from there. That is how a large file is read in ranges.
import type { Cleaned } from '../layout.ts';

/** Counts and positions that bear on how later lines are read. No two parts of a reader use the same name. */
export type Marks = Record<string, number | undefined>;

export interface Pause<Edge = unknown, Notes = unknown> {
  marks: Marks;
  /** What else bears on later lines, such as the last few. A `line` or a `number` in it is a line's number. */
  edge: Edge;
  /** What it has gathered since it resumed, which only the end of the file needs. */
  notes: Notes;
}

export interface Pausable<Edge = unknown, Notes = unknown> {
  pause(): Pause<Edge, Notes>;
  resume(marks: Marks, edge: Edge): void;
  /** Takes in the notes of the next stretch of the file. */
  absorb?(notes: Notes): void;
}

/** Turns a text, in pieces cut anywhere, into the lines of the row stream. */
export interface TableReader {
  readonly parts: Pausable[];
  read(piece: string): string;
  /** Gives what it has put off only to save work, so that a pause is the same however the text was cut. */
  flush(): string;
  end(): string;
  layout(): Omit<Cleaned, 'encoding'>;
}

/** Where a reader stands. The edge's lines are counted back from there, so it fits whatever their numbers are. */
export interface Place {
  marks: Marks;
  edge: string;
}

function shifting(marks: Marks, sign: number): (key: string, value: unknown) => unknown {
  return (key, value) => (key === 'line' || key === 'number' ? Number(value) + sign * (marks[key] ?? 0) : value);
}

export function pause({ parts }: TableReader): Place & { notes: unknown[] } {
  const paused = parts.map((part) => part.pause());
  const set = paused.flatMap(({ marks }) => Object.entries(marks)).filter(([, value]) => value !== undefined);
  const marks = Object.fromEntries(set);
  const edges = paused.map(({ edge }) => edge);
  return { marks, edge: JSON.stringify(edges, shifting(marks, -1)), notes: paused.map(({ notes }) => notes) };
}

export function resume({ parts }: TableReader, { marks, edge }: Place): void {
  const edges = JSON.parse(edge, shifting(marks, 1)) as unknown[];
  for (const [index, part] of parts.entries()) part.resume(marks, edges[index]);
}

export function absorb({ parts }: TableReader, notes: unknown[]): void {
  for (const [index, part] of parts.entries()) part.absorb?.(notes[index]);
}

/** The marks that are positions, with the count that each is a position in. A `first` one is set only once. */
const POSITIONS: Record<string, { in: string; first?: true }> = {
  lastHeaderRow: { in: 'rows' },
  lastTotalRow: { in: 'rows' },
  lastEmptyLine: { in: 'line' },
  secondTable: { in: 'line', first: true },
  escapedLine: { in: 'line', first: true },
  shortLine: { in: 'line', first: true },
};

/** A guess at the marks after a stretch that led `from` some marks `to` others, had it started from `start`. */
export function likelyMarks(from: Marks, to: Marks, start: Marks): Marks {
  const marks = { ...start };
  for (const [name, value = 0] of Object.entries(to)) {
    const { in: count = name, first } = POSITIONS[name] ?? {};
    if (value !== from[name] && !(first && start[name] !== undefined))
      marks[name] = value + (start[count] ?? 0) - (from[count] ?? 0);
  }
  return marks;
}
