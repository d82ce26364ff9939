// A file is late if one that arrived after it has already loaded.
import { arrivedAfter } from '../../../ledger/loads.ts';
import { matching } from '../../../ledger/rows.ts';
import { ledger } from '../../../ledger/tables.ts';
import { type Hold, question } from '../../../model/hold.ts';
import { displayName } from '../../../model/object-names.ts';
import { isBefore } from '../../../model/order.ts';
import type { CompareInputs } from '../../inputs.ts';

/** Whether a newer file wrote the row `T`. In a table that does not record who wrote a row, any may have. */
export function isFromNewerFile({ warehouse: { dialect }, feed, history, managed, state }: CompareInputs): string {
  if (!history.newer || !managed) return history.newer ? 'TRUE' : 'FALSE';
  const table = matching(dialect, 'LOADS', { TARGET: displayName(feed.target) });
  return `T."_LOAD_ID" IN (SELECT "ID" FROM ${ledger('LOADS')} WHERE ${table} AND ${arrivedAfter(dialect, state)})`;
}

/**
 * Whether the file is late, and its statements alone may not give the rows that loading in order would have. The
 * table must then be replayed. `names` are the file's columns.
 */
export function needsReplay(inputs: CompareInputs, names: string[]): boolean {
  const { feed, history, managed, table, known, memory, memories, state } = inputs;
  if (!history.newer || !managed || !table || feed.key.length === 0) return false;
  if (feed.mode === 'history' || feed.snapshot || feed.deleteWhen) return true;
  // A merge keeps a newer file's row whole, which is right only if that file had each of this one's columns.
  const isInEveryNewerFile = (name: string): boolean => {
    const { since, lacked } = memories.get(name) ?? {};
    return !!since && !!memory.last?.names.includes(name) && isBefore(lacked ?? since, state);
  };
  const lacksSome = known.some(({ name }) => !names.includes(name));
  return !names.every(isInEveryNewerFile) || (feed.orderBy !== undefined && lacksSome);
}

/** A table that Driftline did not create cannot be replayed, so a late file needs a person, unless `orderBy` decides. */
export function lateHolds({ feed, history, managed, table }: CompareInputs): Hold[] {
  const matters = feed.key.length > 0 ? feed.snapshot || !feed.orderBy : feed.replaceBy !== undefined;
  if (!table || !history.newer || managed || !matters) return [];
  const approval =
    feed.snapshot || feed.mode === 'history'
      ? 'Approval records the file, and changes no row'
      : `Approval adds only the ${feed.replaceBy ? 'rows whose replaceBy values' : 'keys that'} the table lacks`;
  const finding = `${history.newer} arrived later and has loaded, and ${displayName(feed.target)} does not record which file wrote a row. ${approval}`;
  return [question('older-file', undefined, finding)];
}
