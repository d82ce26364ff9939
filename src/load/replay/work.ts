import { getChange } from '../../ledger/changes.ts';
import { saveFeedSql } from '../../ledger/feeds.ts';
import type { Lease } from '../../ledger/lease.ts';
import { commitNow, fenceSql } from '../../ledger/lease.ts';
import { deletionsIn, keepDeletionsSql, steppedBack, touchedBy } from '../../ledger/replaced.ts';
import { dropWork, openWorkSql, workTable } from '../../ledger/work-table.ts';
import type { ReplayedMode } from '../../model/arrival.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { holdKey } from '../../model/hold.ts';
import { displayName, type ObjectName, qualified } from '../../model/object-names.ts';
import { isCovered, isRepairOnly, type ReplayJob, repairsOf } from '../../model/replay.ts';
import { strategyOf } from '../../model/strategy.ts';
import { otherHeaders } from '../../schema/sender-memory.ts';
import { listOf } from '../commit/modes/plan.ts';
import { type Course, type Ground, unitsIn } from './course.ts';
import { isFresh, type Member } from './members.ts';
import { seed } from './memories.ts';
import type { ReplayPlan } from './plan.ts';

export function modeOf(
  job: ReplayJob,
  plan: ReplayPlan,
  edition: number,
  settings: string,
  { load, recipe }: Member,
): ReplayedMode {
  const { readings = {}, accepted = [], manner } = recipe ?? {};
  const fresh = isFresh(job, load.feed);
  // Approving some rejected rows was no consent to reject more, nor was approving one salt to any other.
  const counted = fresh && accepted.includes(holdKey({ kind: 'rejected-rows' }));
  const spent = [holdKey({ kind: 'new-salt' }), ...(fresh ? [holdKey({ kind: 'rejected-rows' })] : [])];
  const isCause = plan.causes.some(({ id }) => id === load.id);
  const isForColumns = plan.reach === 'columns' || plan.reach === 'spelling';
  const mayFit = !fresh && load.rowsRejected > 0 && (isForColumns || recipe?.edition !== edition);
  return {
    kind: 'replayed',
    settings,
    readings,
    fresh,
    manner: fresh || isForColumns ? undefined : manner,
    headers: manner && otherHeaders(manner),
    role: isCause ? (job.cause === 'late' ? 'late' : 'unloaded') : isForColumns ? 'columns' : undefined,
    rejects: mayFit && (job.cause !== 'rollback' || repairsOf(job).length > 0) ? load.id : undefined,
    drifted: load.drift.length > 0 ? load.id : undefined,
    isRepaired: (job.cause === 'repair' && isCovered(job, load)) || undefined,
    mayReject: counted || !recipe || job.cause === 'repair' ? load.rowsRejected : undefined,
    accepted: [...accepted.filter((key) => !spent.includes(key)), ...plan.accepted],
  };
}

/** Fills the work table with the units that the causes touch, as they were before the first of them. */
function stepBackSql(
  context: Context,
  ground: Ground,
  { from, layout }: Course,
  causes: Member[],
  work: ObjectName,
): string[] {
  if (!from) return [];
  const units = unitsIn(context, ground, layout);
  const takesAll = causes.some(({ load, feed }) => load.status === 'waiting' && feed.snapshot);
  const within = takesAll
    ? undefined
    : touchedBy(
        units,
        causes.map(({ load }) => load.id),
      );
  const rows = steppedBack(units, strategyOf(layout), ground.columns, from, within);
  const deletions = `${deletionsIn(units, from)}${within ? ` AND "KEY_DIGEST" IN (${within})` : ''}`;
  return [
    `INSERT INTO ${qualified(work)} (${listOf(ground.columns)}) ${rows}`,
    keepDeletionsSql({ ...units, target: work }, deletions),
  ];
}

export function lackingIn(job: ReplayJob, members: Member[], columns: string[]): ReplayPlan['lacking'] {
  // Without a key, a row has all its values from one file.
  const given = ({ recipe, feed }: Member): string[] =>
    recipe?.columns ?? (isRepairOnly(job) && strategyOf(feed).unit !== 'key' ? columns : []);
  // What a transform makes of a repaired column may be in any of its own.
  const isRepaired = ({ load, feed }: Member, name: string): boolean =>
    isCovered(job, load) && (feed.transformSql !== undefined || repairsOf(job).some(({ column }) => column === name));
  const lacks = (name: string): string[] =>
    members.flatMap((member) => (given(member).includes(name) && !isRepaired(member, name) ? [] : member.load.id));
  return Object.fromEntries([...new Set(members.flatMap(given))].map((name) => [name, lacks(name)]));
}

function asText(columns: TypedName[], names: string[]): TypedName[] {
  return columns.map((column) => (names.includes(column.name) ? { ...column, type: { kind: 'text' } } : column));
}

/** Makes the work table, and gives it and its feeds their memory. It uses up the lease. */
export async function prepareWork(
  context: Context,
  lease: Lease,
  job: ReplayJob,
  ground: Ground,
  course: Course,
  causes: Member[],
): Promise<void> {
  const { warehouse } = context;
  const { dialect } = warehouse;
  const { feed, columns, memory, feeds } = ground;
  const work = workTable(displayName(feed.target));
  const edition = (memory.edition ?? 0) + Number(job.cause === 'replay' || job.cause === 'upgrade');
  const typed =
    job.restarted?.columns ?? asText(columns, job.cause === 'text' ? job.columns.map(({ name }) => name) : []);
  // Under a transform, it is the file's own columns that have the spelling.
  const drift = job.cause === 'text' ? (await getChange(warehouse, job.approved)).drift : [];
  const texts = drift.filter(({ kind, to }) => kind === 'retyped' && to === 'text').map(({ column }) => column);
  await dropWork(warehouse, work);
  // If the table has been dropped, the first file creates the work table, as it once created that one.
  if (typed.length > 0) await warehouse.createTable(work, typed);
  const statements = [
    ...openWorkSql(dialect, work, { managed: memory.managed, undecided: memory.undecided, edition }),
    ...[...feeds].map(([name, stored]) => {
      const seeded = seed(stored.memory, job, name);
      return saveFeedSql(dialect, name, displayName(work), {
        memory: { ...seeded, staged: seeded.staged && asText(seeded.staged, texts) },
      });
    }),
    ...stepBackSql(context, ground, course, causes, work),
  ];
  await commitNow(warehouse, { statements, fence: fenceSql(dialect, lease) });
}
