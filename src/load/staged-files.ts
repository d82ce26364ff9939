import type { FileBytes, Layout } from '../formats/layout.ts';
import type { Arrival } from '../model/arrival.ts';
import type { Place } from '../model/order.ts';
import type { Pinned, Store } from '../model/ports/store.ts';
import type { Load } from '../model/records.ts';
import type { ColumnProfile } from '../schema/values/forms.ts';
import { isErased } from './names.ts';

export type Several<Value> = [Value, ...Value[]];

export function several<Value>([first, ...rest]: Value[]): Several<Value> | undefined {
  return first === undefined ? undefined : [first, ...rest];
}

/** How a file's load ends. */
export type Ending = Pick<Load, 'status' | 'reason' | 'needsFix' | 'error'>;

/** A file that Driftline has its own copy of. */
export interface BatchFile extends Arrival {
  /** The key of its entry in the queue. */
  entry: string;
  kept: Pinned;
  /** The ledger has a record of this load, which names this change. */
  recorded?: { changeId?: string };
  /** The `asOf` of its sender's newest load. */
  after?: string;
  /** Its sender's last file to load. Without one it `isNewcomer`. */
  previous?: Place;
  isNewcomer?: true;
  tables?: Load['tables'];
}

export interface StagedFile extends BatchFile {
  /** Not known for a file that the warehouse reads as it is, until it has. */
  rows?: number;
  layout: Pick<Layout, 'warnings' | 'leftOut' | 'trailer' | 'members' | 'sheet' | 'secondTable' | 'sections'>;
}

export interface Staged {
  rows: number;
  /** Rows that the cleaning stream marked for rejection. */
  broken: number;
  profiles: ColumnProfile[];
  /** For each column, how many of its fields are not empty. */
  filled: number[];
}

/** Whether the files are the parts of one delivery, which count as one file. */
export function isDelivery([first]: Several<Arrival>): boolean {
  return first.delivery !== undefined;
}

/** A file up to this size is fetched with one request, however often its readers go over it. */
export const SMALL_FILE = 2 ** 20;

export function bytesOf(store: Store, { key, size }: Pinned): FileBytes {
  return {
    size,
    erased: isErased(key),
    read: (start, end) => store.read(key, { start, end }),
    stream: () => store.stream(key),
  };
}
