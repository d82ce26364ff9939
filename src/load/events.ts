// Outcomes that raise no alert are events all the same, since the next job starts from them.

import { amendLoad } from '../ledger/loads.ts';
import type { Context } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import type { Alert } from '../model/ports/notifier.ts';
import type { Load } from '../model/records.ts';
import type { AnyBatch, Outcome } from './batch/batch.ts';
import { isHeard } from './batch/outcomes.ts';

type Batch = NonNullable<Alert['batch']>;

const OTHERS_SHOWN = 5;

function eventOf(
  event: Alert['event'],
  table: string,
  loads: Load[],
  about: Pick<Batch, 'id' | 'cause'>,
  more: string[] = [],
): Alert {
  const [load, ...rest] = loads;
  const sum = (count: 'rowsLoaded' | 'rowsRejected'): number => loads.reduce((all, one) => all + one[count], 0);
  return {
    event,
    table,
    load,
    others: rest.length > 0 ? { count: rest.length, loads: rest.slice(0, OTHERS_SHOWN) } : undefined,
    batch: {
      ...about,
      tables: [...new Set([table, ...more, ...loads.map((one) => one.table)])],
      files: loads.length,
      rowsLoaded: sum('rowsLoaded'),
      rowsRejected: sum('rowsRejected'),
    },
  };
}

/** A command that meets the same file again records nothing, and has nothing to tell. */
function isNews({ load, repeated, interim, alert, record }: Outcome): boolean {
  return !repeated && !interim && (load.status === 'loaded' || (!alert && record !== undefined));
}

/** One event for each of the round's outcomes, however many files share it. A correction that has committed is `loaded`. */
function eventsOf(batch: AnyBatch): Alert[] {
  const { mode, outcomes, result, running, isNeedless } = batch;
  const ended = (status: Load['status']): Load[] =>
    outcomes.filter((outcome) => isNews(outcome) && outcome.load.status === status).map(({ load }) => load);
  if (mode.kind === 'job') {
    // A column becomes text for the sake of a file, whose own event follows.
    if (result?.replay.status !== 'replayed' || isNeedless || mode.job.dryRun || mode.job.cause === 'text') return [];
    const { table, feed } = result.replay;
    const id = idFor('l', table, running?.key ?? '', running?.value.queuedAt ?? '').replace('l', 'e');
    const tables = batch.replays?.map((replay) => replay.table);
    return [{ ...eventOf('loaded', table, ended('loaded'), { id, cause: mode.job.cause }, tables), feed }];
  }
  return (['loaded', 'duplicate', 'skipped'] as const).flatMap((status) => {
    const loads = ended(status);
    const id = idFor('l', status, ...loads.map((load) => `${load.id} ${load.finishedAt}`)).replace('l', 'e');
    return loads[0] ? eventOf(status, loads[0].table, loads, { id, cause: 'files' }) : [];
  });
}

/** For a settled round whose entries are still queued. Whatever stops it here, the round ends again and repeats this. */
export async function publishRound(context: Context, execution: string, batch: AnyBatch): Promise<void> {
  if (!isHeard(batch)) return;
  for (const event of eventsOf(batch)) {
    const missed = (await context.notifier.publish?.({ ...event, link: context.executionLink?.(execution) })) ?? [];
    const load = event.load ?? batch.result?.replay;
    if (!load || missed.length === 0) continue;
    load.warnings = [...new Set([...load.warnings, ...missed])];
    if ('id' in load) await amendLoad(context.warehouse, load.id, { WARNINGS: load.warnings }).catch(() => undefined);
  }
}
