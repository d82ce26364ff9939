import { listChanges, publicChange } from '../../ledger/changes.ts';
import type { Watcher } from '../../load/review.ts';
import type { Context } from '../../model/context.ts';
import type { Change, Load } from '../../model/records.ts';
import type { Invocation } from './command.ts';
import { loadLine } from './print/loads.ts';
import { progress } from './print/progress.ts';

/** Shows the step that a load is at while it runs, and each file's result as it ends. */
export function reporter({ say, flags }: Pick<Invocation, 'say' | 'flags'>, total = 1): Watcher {
  const line = progress();
  let done = 0;
  return {
    onStep: (file, step) =>
      line.update(`${file}${total > 1 ? ` (${Math.min(done + 1, total)} of ${total})` : ''}: ${step}`),
    onLoad(load) {
      done++;
      line.clear();
      say(loadLine(load, flags));
    },
  };
}

/** The changes that these loads made to tables that were there already. */
export async function appliedBy({ warehouse }: Context, loads: Load[]): Promise<Change[]> {
  const ids = new Set(loads.flatMap(({ status, changeId }) => (status === 'loaded' && changeId ? changeId : [])));
  const changes: Change[] = [];
  for (const id of ids) changes.push(...(await listChanges(warehouse, { id, status: 'applied' })).map(publicChange));
  return changes.filter(({ columns }) => columns.before.length > 0);
}
