import type { Replay, ReplayJob } from '../model/replay.ts';
import { counted, grouped } from '../model/text.ts';

const AUTOMATIC = {
  late: 'A file loaded after newer ones',
  text: 'A column became text',
};

/** What a replay did, or why it did nothing, for the team. */
export function replayMessage({ cause, by = 'Someone', without = [], parted = [] }: ReplayJob, replay: Replay): string {
  const { table, feed, status, reason, rowsBefore, rowsAfter, warnings } = replay;
  const warned = (message: string): string => [message, ...warnings].join(' ');
  if (cause === 'late' || cause === 'text') {
    if (status === 'replayed') return warned(`${AUTOMATIC[cause]}, so ${table} was built again from its files.`);
    return `${AUTOMATIC[cause]}, and some rows of ${table} may be wrong until it is built again. That stopped: ${reason} Once that is fixed, run: driftline replay ${feed}`;
  }
  const what = {
    replay: `replay ${feed}`,
    unload: `unload ${without.join(', ')}`,
    rollback: `undo the rename of ${parted.map(({ from }) => from).join(', ')}`,
  }[cause];
  if (status !== 'replayed') return `${by} tried to ${what}, and nothing was changed: ${reason}`;
  return warned(
    `${by} had Driftline ${what}. ${table} had ${counted(rowsBefore, 'row')}, and has ${grouped(rowsAfter)}.`,
  );
}
