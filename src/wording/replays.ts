import { type Replay, type ReplayJob, repairsOf } from '../model/replay.ts';
import { counted, grouped } from '../model/text.ts';
import { reasonGiven } from './records.ts';

function errand(job: ReplayJob): string {
  switch (job.cause) {
    case 'replay':
      return `replay ${job.feed}`;
    case 'unload':
      return `unload ${job.without.join(', ')}`;
    case 'rollback':
      return job.parted.length > 0
        ? `undo the rename of ${job.parted.map(({ from }) => from).join(', ')}`
        : `undo the repair of ${repairsOf(job)
            .map(({ column }) => column)
            .join(', ')}`;
    case 'repair':
      return `repair ${job.repairs.map(({ column }) => column).join(', ')}`;
    case 'late':
      return 'put late files in their places';
    case 'text':
      return `give ${job.columns.map(({ name }) => name).join(', ')} the senders' spelling`;
    case 'upgrade':
      return 'finish a replay that was waiting before the upgrade';
  }
}

/** What a job does, for a change's plan. */
export function replayAction(job: ReplayJob, table: string): string {
  return `Correct ${table} from its kept files, to ${errand(job)}.`;
}

/** What a replay did, or why it did nothing, for the team. */
export function replayMessage(
  job: ReplayJob,
  { table, status, reason, rowsBefore, rowsAfter, warnings }: Replay,
): string {
  const { by } = job;
  if (status !== 'replayed') return `${by ?? 'Driftline'} tried to ${errand(job)}, and nothing was changed: ${reason}`;
  const who = by ? `${by} had Driftline` : 'Driftline had to';
  return [
    `${who} ${errand(job)}.${reasonGiven(job)} ${table} had ${counted(rowsBefore, 'row')}, and has ${grouped(rowsAfter)}.`,
    ...warnings,
  ].join(' ');
}
