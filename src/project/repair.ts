import { feedNamed } from '../feeds/feed-of.ts';
import { getChange, listChanges, publicChange } from '../ledger/changes.ts';
import { getLoad } from '../ledger/loads.ts';
import { readPast } from '../ledger/past.ts';
import { checkRepairs } from '../load/approval.ts';
import { runReplay } from '../load/replay/run.ts';
import type { Watcher } from '../load/requests.ts';
import { withOtherParts } from '../load/retry.ts';
import type { Session } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { idFor } from '../model/ids.ts';
import { byPlace, isBefore, type Place } from '../model/order.ts';
import type { Change } from '../model/records.ts';
import type { GivenRepair } from '../model/repair.ts';
import type { Replay } from '../model/replay.ts';
import { resolveName } from '../schema/match.ts';
import { namesIn } from '../sql/repair.ts';

export interface RepairRequest {
  feed: string;
  repairs: GivenRepair[];
  /** The ids of the first and the last load to repair. Without `until`, later files are repaired too. */
  from: string;
  until?: string;
  dryRun?: boolean;
}

/** Corrects columns of loaded files from their kept copies. */
export async function repairFeed(
  session: Session,
  { feed, repairs: given, dryRun, ...loads }: RepairRequest,
  watcher?: Watcher,
): Promise<{ changes: Change[]; replay: Replay }> {
  const { warehouse, config } = session;
  checkRepairs(given);
  /** A delivery's parts are repaired together, so `end` chooses its first or its last. */
  const placeOf = async (id: string, end: 0 | -1): Promise<Place> => {
    const { feed: own } = await getLoad(warehouse, id);
    if (feedNamed(config, own).name !== feed)
      throw new UsageError(`${id} is a load of the feed ${own}, and not of ${feed}.`);
    const parts = (await withOtherParts(warehouse, id)).flatMap(({ load }) => (load.feed === own ? load : []));
    const { file, arrivedAt } = parts.sort(byPlace).at(end) as Place;
    return { file, arrivedAt };
  };
  const [from, until] = [
    await placeOf(loads.from, 0),
    loads.until === undefined ? undefined : await placeOf(loads.until, -1),
  ];
  if (until && isBefore(until, from))
    throw new UsageError(`--until ${loads.until} arrived before --from ${loads.from}.`);

  const { feedMemory } = await readPast(warehouse, feedNamed(config, feed), [], []);
  const names = feedMemory.columns.map(({ name }) => name);
  const stranger = given
    .flatMap(({ column, sql }) => [column, ...namesIn(sql)])
    .find((name) => !resolveName(name, names));
  if (stranger)
    throw new UsageError(
      `No file of ${feed} has had a column ${stranger}. Its columns are: ${names.join(', ') || 'none'}.`,
    );

  const { scope } = await getLoad(warehouse, loads.from);
  const wanted = given.map(({ column, sql }) => ({
    column: resolveName(column, names) ?? column,
    sql,
    from,
    until,
    scope,
  }));
  // The same request finishes an interrupted one, and is a new change only after a rollback.
  const undone = await listChanges(warehouse, { feed, status: 'rolled_back' });
  const id = idFor(
    'c',
    feed,
    JSON.stringify(wanted),
    ...undone.filter(({ origin }) => origin === 'replay').map((change) => change.id),
  );
  const repairs = wanted.map((repair) => ({ ...repair, change: id }));
  const replay = await runReplay(session, { feed, cause: 'repair', id, repairs, dryRun }, watcher);
  const isMade = replay.status === 'replayed' && !dryRun;
  const ids = [...(isMade ? [id] : []), ...(replay.changeId && !dryRun ? [replay.changeId] : [])];
  const changes: Change[] = [];
  for (const one of ids) changes.push(publicChange(await getChange(warehouse, one)));
  return { changes, replay };
}
