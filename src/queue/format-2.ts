// In format 2, a replay was a run of file entries: one that started it, one for each kept file, and one that ended it.
import type { Queue } from '../model/ports/queue.ts';
import type { ReplayJob } from '../model/replay.ts';
import { AHEAD, filesIn, jobEntry, type Queued } from './entries.ts';

const modeOf = ({ value }: Queued): { kind?: string; job?: ReplayJob } => ('mode' in value ? value.mode : {});

export function isOfFormat2(entry: Queued): boolean {
  return ['replay', 'replayed', 'finish-replay'].includes(modeOf(entry).kind ?? '');
}

/** Makes each such replay a job, which starts again. What a table needed by itself is in the ledger too. */
export async function toFormat3(queue: Queue, lane: string): Promise<void> {
  const old = ((await queue.first(filesIn(lane))) as Queued[]).filter(isOfFormat2);
  const jobs = old.flatMap((entry) => {
    const { job } = modeOf(entry);
    if (!job) return [];
    const { queuedAt, replyTo } = entry.value;
    const isAutomatic = job.cause === 'late' || job.cause === 'text';
    return jobEntry({ job: isAutomatic ? { feed: job.feed, cause: 'upgrade' } : job, queuedAt, replyTo }, AHEAD.next);
  });
  await queue.add(filesIn(lane), jobs);
  await queue.remove(
    filesIn(lane),
    old.map(({ key }) => key),
  );
}
