import { feedNamed } from '../../feeds/feed-of.ts';
import type { Session } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import type { Replay, ReplayJob } from '../../model/replay.ts';
import { newRequest, runEntries, type Watcher } from '../requests.ts';
import { jobEntry } from './jobs.ts';

/** Queues a replay behind the table's waiting files, and follows it to its end. */
export async function runReplay(session: Session, job: ReplayJob, watcher: Watcher = {}): Promise<Replay> {
  const table = displayName(feedNamed(session.config, job.feed).target);
  const entry = jobEntry({ ...job, by: await session.user() }, session.now(), newRequest());
  const ended: Replay[] = [];
  await runEntries(session, table, [entry], { ...watcher, onReplay: (replay) => ended.push(replay) });
  if (!ended[0]) throw new DriftlineError(`The replay was stopped, and ${table} is as it was.`);
  return ended[0];
}
