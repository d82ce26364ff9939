import type { Drift } from './columns.ts';
import { isBefore, type Place } from './order.ts';
import { overlaps, type Sender } from './scope.ts';

/** SQL over a file's own columns that gives a column its old meaning back. */
export interface Repair {
  column: string;
  kind: 'scale' | 'recode' | 'split' | 'join' | 'swap' | 'other';
  sql: string;
  /** The rows that the file shares with the last one and that can tell, and those in which it gives the old value. */
  shared: number;
  agree: number;
  /** A few of them, unless a column is sensitive. `after` has the values that it reads. */
  rows?: Drift['rows'];
  /** `after` has what it gives instead, as for a person's own SQL. */
  isResult?: true;
}

export type GivenRepair = Pick<Repair, 'column' | 'sql'>;

/** Files in a row, from the first to the last. */
export interface Stretch {
  from: Place;
  until: Place;
}

/** A repair that applies to a feed's files from one of them on. */
export interface StandingRepair extends GivenRepair {
  from: Place;
  /** The last file that it applies to. */
  until?: Place;
  /** Files that loaded as they were sent, since they passed one that was held. */
  spared?: Stretch[];
  /** It is only for this sender's files. */
  scope?: Sender;
  /** The change that made it. Absent for one in the settings. */
  change?: string;
  /** It was rolled back, and no longer applies under earlier settings that still name it. */
  undone?: true;
}

export function covers(repair: StandingRepair, file: Place & { scope?: Sender }): boolean {
  const isIn = ({ from, until }: Pick<StandingRepair, 'from' | 'until'>): boolean =>
    !isBefore(file, from) && !(until && isBefore(until, file));
  return overlaps(repair.scope, file.scope) && isIn(repair) && !repair.spared?.some(isIn);
}

/** Whether a path in the settings names a file. It may leave out the bucket and folders, which differ between environments. */
export function isPathOf(path: string | undefined, file: Place | undefined): boolean {
  return path !== undefined && `/${file?.file}`.endsWith(`/${path}`);
}
