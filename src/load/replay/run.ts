import { feedNamed } from '../../feeds/feed-of.ts';
import { deciderOf, type Session } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import type { Replay, ReplayJob } from '../../model/replay.ts';
import { jobEntry } from '../../queue/entries.ts';
import { newRequest, requireDeployedSettings, runEntries, type Watcher } from '../requests.ts';

/** Queues a replay behind the table's waiting files, and follows it to its end. */
export async function runReplay(session: Session, job: ReplayJob, watcher: Watcher = {}): Promise<Replay> {
  return (await runReplays(session, job, watcher))[0] as Replay;
}

/** The same, with a result for each job that commits with it. A job that has stopped the others comes first. */
export async function runReplays(session: Session, job: ReplayJob, watcher: Watcher): Promise<Replay[]> {
  const table = displayName(feedNamed(session.config, job.feed).target);
  if (!job.dryRun) await requireDeployedSettings(session);
  const queuedAt = session.now().toISOString();
  const entry = jobEntry({ job: { ...job, ...(await deciderOf(session)) }, queuedAt, replyTo: newRequest() }, queuedAt);
  const ended: Replay[] = [];
  await runEntries(session, table, [entry], { ...watcher, onReplay: (replay) => ended.push(replay) });
  if (!ended[0]) throw new DriftlineError(`The replay was stopped, and ${table} is as it was.`);
  return ended;
}
