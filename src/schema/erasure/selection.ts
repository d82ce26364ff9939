// Which rows of the kept files an erasure takes, given those that match and the other rows of their keys.
import type { ErasureScope } from '../../model/erasure.ts';

/** A row of a kept file. */
export interface Hit {
  row: number;
  /** It has the value, or another one, or says nothing in that column. */
  is: 'match' | 'other' | 'silent';
  /** Its key, as JSON, where the feed has one and the row's can be read. */
  key?: string;
  /** Its file lacks some columns, so it may keep values of the row before it. */
  partial?: true;
}

export interface Selection<File> {
  rows: Map<File, Hit[]>;
  /** The keys that keep some of their rows. An erased row of such a key must go on ending the one before it. */
  shared: Set<string>;
  /** Some row that stays may have values of one that goes. */
  inherits: boolean;
}

export function hasOthers(files: { hits: Hit[] }[]): boolean {
  return files.some(({ hits }) => hits.some(({ is }) => is === 'other'));
}

/** `files` are in the order that they load in. A silent row is about whoever had the key before it. */
export function select<File extends { hits: Hit[] }>(files: File[], scope: ErasureScope): Selection<File> {
  const selection: Selection<File> = { rows: new Map(), shared: new Set(), inherits: false };
  const isTheirs = new Map<string | undefined, boolean>();
  for (const file of files) {
    const rows = file.hits
      .toSorted((a, b) => a.row - b.row)
      .filter(({ is, key, partial }) => {
        if (partial && is === 'other' && scope !== 'whole-key' && isTheirs.get(key)) selection.inherits = true;
        if (is !== 'silent') isTheirs.set(key, is === 'match');
        const goes = scope === 'whole-key' || isTheirs.get(key) === true;
        if (!goes && key !== undefined) selection.shared.add(key);
        return goes;
      });
    selection.rows.set(file, rows);
  }
  return selection;
}
