import type { TypedName } from '../model/columns.ts';
import type { Place } from '../model/order.ts';
import type { StandingRepair } from '../model/repair.ts';
import type { Replay, ReplayJob } from '../model/replay.ts';
import { nameKey } from './names.ts';
import type { LastSheet } from './sheets.ts';
import type { Reading } from './values/reading.ts';

export interface ColumnMemory {
  name: string;
  /** As the newest file spelled it. */
  header?: string;
  /** Other headers that a person has confirmed for it. */
  aliases: string[];
  /** The first file that had it. An older file that lacks it has lost nothing. */
  since?: Place;
  /** Its absence has been reported. */
  missing?: boolean;
  /** The newest file that did not have it, if `last` does. */
  lacked?: Place;
  reading: Reading;
  /** For a numeric key: how many decimals it is written with, by how many there are without trailing zeros. */
  decimals?: Record<string, number>;
}

export type LastFile = Manner & Place;

/** How a file is written. */
export interface Manner {
  headers: string[];
  names: string[];
  headerless: boolean;
  delimiter: string;
  /** The last that was not UTF-8, if any was: a file of plain letters does not show its code page. */
  encoding: string;
  /** Some file has shown MySQL's escapes. */
  escapes?: true;
  /** `extra` is how many lines it counts besides the rows, and is absent if its number is no count. `sums` are the places of its control sums. */
  trailer?: { label?: string; extra?: number; sums?: number[] };
  /** A person has let lines that look like rows be left out above its header. */
  tableAbove?: true;
  /** The same for a second table below it. */
  secondTable?: true;
  sheet?: LastSheet;
  /** Digests of its warnings about how it is written. */
  warned?: string[];
}

/** An approval that also counts for later files, until the load that it was given for is unloaded or its change rolled back. */
export interface Answer {
  /**
   * `omitted`: a key that a JSON record leaves out keeps its value. `scope`: files may change rows from other feeds and
   * folders. `as sent …`: this proposed repair is not wanted.
   */
  question: 'omitted' | 'scope' | `as sent ${string}`;
  load: string;
}

/** What a feed's files have shown. It is stored in `DRIFTLINE.FEEDS`, and commits with each load. */
export interface FeedMemory {
  columns: ColumnMemory[];
  /** The newest file that was loaded. */
  last?: LastFile;
  /** Under a transform, the columns of `{{ stage }}`. */
  staged?: TypedName[];
  /** The protected columns that files have had. A dropped one is in no other list. */
  protected?: string[];
  /** The digest of the settings that its rows are in line with: those of its last load or replay. */
  settings?: string;
  repairs?: StandingRepair[];
  answers?: Answer[];
  /** See `Layout`. */
  saltMark?: string;
  /** It began before folders such as `country=DE` gave columns. */
  plainFolders?: true;
}

/** What the warehouse cannot tell about a target. It is stored in `DRIFTLINE.TARGETS`. */
/** By `testMark`. A test that is absent has not run as it is now written. */
export type TestOutcomes = Record<string, { status: 'passed' | 'warn' | 'error'; failures: number }>;

export interface TargetMemory {
  /** Driftline created the table. */
  managed: boolean;
  /** Columns that are text only because their values have not shown a type yet. */
  undecided: string[];
  /** Its last load left it with no rows, so its being empty does not mean that someone emptied it. */
  leftEmpty?: boolean;
  /** Several feeds or partition folders have written to it. */
  mixed?: true;
  /** The columns that files have filled. Any other is someone else's. */
  fed?: string[];
  /** A job that has begun to alter the table, and has not written its rows. Nothing else runs until it has. */
  owed?: ReplayJob;
  /** The table's shape before that job. If it still has that shape once the DDL has ended, nothing is owed. */
  owedFrom?: string;
  /** Raised when what loads have replaced no longer fits the table. Only loads of this edition can be stepped back. */
  edition?: number;
  /** How many rows fail each data test that a person has approved rows past. */
  excused?: Record<string, number>;
  /** By feed, how its data tests came out on the rows that were last written. */
  tested?: Record<string, TestOutcomes>;
  /** When a load or a decision was last undone. The evidence of a change from before then may be wrong. */
  undoneAt?: string;
  /** The replay that has just committed, in case its worker did not live to say so. */
  replayed?: { id: string; result: Replay };
}

export function memoriesByName({ columns }: FeedMemory): Map<string, ColumnMemory> {
  return new Map(columns.map((column) => [column.name, column]));
}

/** The memory with these renames undone. */
export function withoutAliases(memory: FeedMemory, parted: { from: string; to: string }[]): FeedMemory {
  const columns = memory.columns.map((column) => {
    const isParted = (spelling = ''): boolean =>
      parted.some(({ from, to }) => from === column.name && nameKey(to) === nameKey(spelling));
    return {
      ...column,
      header: isParted(column.header) ? undefined : column.header,
      aliases: column.aliases.filter((alias) => !isParted(alias)),
    };
  });
  return { ...memory, columns };
}

export function isAnswered({ answers }: FeedMemory, asked: Answer['question']): boolean {
  return answers?.some(({ question }) => question === asked) ?? false;
}

export function withoutAnswers(memory: FeedMemory, loads: string[]): FeedMemory {
  return { ...memory, answers: memory.answers?.filter(({ load }) => !loads.includes(load)) };
}
