import type { Drift } from '../../model/columns.ts';
import { isBefore } from '../../model/order.ts';
import type { FeedMemory } from '../../schema/memory.ts';
import { passedWarning, repairAction } from '../../wording/repairs.ts';
import type { Judged } from './anomalies.ts';
import type { Moving } from './batch-repairs.ts';
import type { Repaired } from './repair-apply.ts';
import type { Proposed } from './repair-judge.ts';

export interface Reviewed extends Proposed {
  actions: string[];
  stored: FeedMemory['repairs'];
  /** A file that must be compared alone. */
  oddFile?: number;
}

/** Whether something that is known already, at no cost, calls for a look at the rows. */
function isSuspect({ inputs, sent, fresh, unused, names }: Repaired, drift: Drift[]): boolean {
  const has = (...kinds: Drift['kind'][]): boolean => drift.some(({ kind }) => kinds.includes(kind));
  return (
    fresh.length > 0 ||
    unused.some(({ column }) => names.includes(column)) ||
    inputs.staged.broken > sent.inputs.staged.broken ||
    has('renamed', 'retyped') ||
    (has('missing') && has('added'))
  );
}

/** What repairs add to a comparison. The rows are read only if the drift or the profiles give a reason. */
export async function reviewRepairs(
  file: Repaired,
  drift: Drift[],
  judged: Judged | undefined,
  moving: Moving | undefined,
): Promise<Reviewed> {
  const { feed, files, together, table, history, late, replayed, memory, approval } = file.inputs;
  const { stored, fresh, oddFile, passedBy } = file;
  const quiet: Reviewed = {
    holds: [],
    warnings: passedBy ? fresh.map((repair) => passedWarning(feed.name, repair, passedBy)) : [],
    actions: [
      ...fresh.map((repair) => repairAction(repair)),
      ...(approval?.ends ?? []).map(
        (column) => `Stop repairing ${column}, ${passedBy ? 'for this file only' : 'from this file on'}.`,
      ),
    ],
    stored: stored.length > 0 ? stored : undefined,
    oddFile,
  };
  const isNewest = !late && !(memory.last && isBefore(file.inputs.state, memory.last));
  const hasPast = table !== undefined && !history.emptied && !replayed;
  const moved = judged?.movedFiles ?? [];
  // An older file meets the rows of newer ones, so it must also be unlike the files before it.
  const hasReason = moved.length > 0 || (isNewest && isSuspect(file, drift));
  if (!hasPast || feed.onAnomaly === 'off' || !hasReason) return quiet;
  if (files.length > 1 && !together) {
    if (!moving || oddFile !== undefined || drift.length > 0 || isSuspect(file, drift))
      return { ...quiet, oddFile: oddFile ?? moved[0] ?? (drift.length > 0 ? undefined : 0) };
    return { ...quiet, oddFile: await (await import('./batch-repairs.ts')).firstToRepair(file, moving, moved) };
  }
  const proposed = await (await import('./repair-judge.ts')).judgeRepairs(file);
  return { ...quiet, ...proposed, warnings: [...quiet.warnings, ...proposed.warnings] };
}
