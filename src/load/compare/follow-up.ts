import { matching } from '../../ledger/rows.ts';
import { ledger } from '../../ledger/tables.ts';
import { loadsOf } from '../../ledger/work-table.ts';
import { displayName } from '../../model/object-names.ts';
import type { ReplayJob } from '../../model/replay.ts';
import { replacesAll } from '../../model/strategy.ts';
import { counted } from '../../model/text.ts';
import { needsReplay } from '../commit/modes/late.ts';
import type { CompareInputs } from '../inputs.ts';
import { type PlannedEdit, retypes } from './table-edit.ts';

/** The replay that must follow this file's commit, and what the plan says of it. `names` are the file's columns. */
export async function followUpOf(
  inputs: CompareInputs,
  names: string[],
  { edit }: PlannedEdit,
): Promise<{ stale?: ReplayJob; actions: string[] }> {
  const { warehouse, feed, managed, history } = inputs;
  const late = needsReplay(inputs, names) ? ({ feed: feed.name, cause: 'late' } as const) : undefined;
  const stale = history.targetMemory.stale ?? late;
  const texts = retypes(edit).filter(({ from, type }) => type.kind === 'text' && from.kind !== 'text');
  if (texts.length === 0 || replacesAll(feed)) return { stale, actions: [] };

  const standing = matching(warehouse.dialect, 'LOADS', { TARGET: displayName(feed.target), STANDS: true });
  const [row] = await warehouse.query(
    `SELECT COUNT(*) AS "ALL", COUNT("KEPT") AS "KEPT" FROM ${ledger(loadsOf(feed.target))} WHERE ${standing}`,
  );
  const [all, kept] = [Number(row?.ALL), managed ? Number(row?.KEPT) : 0];
  const columns = texts.map(({ name }) => name).join(', ');
  const whose = managed ? `${counted(all - kept, 'file')} that Driftline has no copy of` : 'the rows that are there';
  return {
    stale: stale ?? (managed && all > 0 ? { feed: feed.name, cause: 'text' } : undefined),
    actions: [
      ...(kept > 0
        ? [`Read ${columns} again from ${counted(kept, 'kept file')}, so that it keeps the sender's spelling.`]
        : []),
      ...(all > kept || !managed
        ? [
            `For ${whose}, write ${columns} in Driftline's spelling: 2.10 becomes 2.1, and a date YYYY-MM-DD. Such a key may no longer match.`,
          ]
        : []),
    ],
  };
}
