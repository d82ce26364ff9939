import { randomUUID } from 'node:crypto';
import { feedsOf, saveFeedSql } from '../../ledger/feeds.ts';
import { commitNow, fenceSql, raiseFence } from '../../ledger/lease.ts';
import { digestOf, recordsOf } from '../../ledger/loads.ts';
import { openLedger } from '../../ledger/open.ts';
import { owedLoads } from '../../ledger/owed.ts';
import { deletionsIn, keepDeletionsSql, steppedBack, touchedBy } from '../../ledger/replaced.ts';
import { dropWork, openWorkSql, workTable } from '../../ledger/work-table.ts';
import type { ReplayedMode } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import { holdKey, question } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import { displayName, type ObjectName, qualified } from '../../model/object-names.ts';
import { isCovered, isRepairOnly, type ReplayJob, repairsOf, unloadedBy } from '../../model/replay.ts';
import { replacesAll, strategyOf } from '../../model/strategy.ts';
import { AHEAD, entriesFor, isReplay, jobEntry } from '../../queue/entries.ts';
import type { JobBatch } from '../batch/batch.ts';
import { conclude, concludeAll } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { listOf } from '../commit/modes/plan.ts';
import { requireFullView } from '../compare/concealed.ts';
import { readHistory } from '../history.ts';
import { type Course, chooseCourse, type Ground, unitsIn } from '../replay/course.ts';
import { filesOf, isFresh, type Member, membersOf } from '../replay/members.ts';
import { seed } from '../replay/memories.ts';
import { fingerprintOf, type ReplayPlan, settingsMark, writePlan } from '../replay/plan.ts';
import { requireSame } from '../replay/questions.ts';
import { owedEntries, owedFirst } from '../replay/rounds.ts';
import { followRename } from '../settings-drift.ts';
import { STATE_VERSION } from '../state.ts';

function modeOf(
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
    role: isCause ? (job.cause === 'late' ? 'late' : 'unloaded') : isForColumns ? 'columns' : undefined,
    rejects: mayFit && (job.cause !== 'rollback' || repairsOf(job).length > 0) ? load.id : undefined,
    isRepaired: (job.cause === 'repair' && isCovered(job, load)) || undefined,
    mayReject: counted || !recipe || job.cause === 'repair' ? load.rowsRejected : undefined,
    accepted: [...accepted.filter((key) => !spent.includes(key)), ...plan.accepted],
  };
}

/** Throws if the table is not one that the job can work on. */
function requireTable(job: ReplayJob, { feed, columns, memory }: Ground, { reach }: Course): void {
  const table = displayName(feed.target);
  if (reach === 'loads' && (columns.length === 0 || replacesAll(feed)) && job.cause === 'unload') return;
  if (columns.length === 0 && !memory.managed)
    throw new DriftlineError(`There is no table ${table}. Load the feed's files first.`);
  if (columns.length === 0 && (job.cause !== 'replay' || job.dryRun))
    throw new DriftlineError(`${table} has been dropped. To build it again, run: driftline replay ${job.feed}`);
  if (!memory.managed && !replacesAll(feed)) {
    throw new DriftlineError(
      `${table} cannot be built again: Driftline did not create it, so it does not record which file wrote a row. Correct its rows by hand, or give the feed a new table and load its files there.`,
    );
  }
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

function lackingIn(job: ReplayJob, members: Member[], columns: string[]): ReplayPlan['lacking'] {
  // Without a key, a row has all its values from one file.
  const given = ({ recipe, feed }: Member): string[] =>
    recipe?.columns ?? (isRepairOnly(job) && strategyOf(feed).unit !== 'key' ? columns : []);
  const lacks = (name: string): string[] =>
    members.flatMap((member) => (given(member).includes(name) && !isCovered(job, member.load) ? [] : member.load.id));
  return Object.fromEntries([...new Set(members.flatMap(given))].map((name) => [name, lacks(name)]));
}

/** Chooses the job's files and its reach, checks that it can be done rightly, and prepares its work table. */
export const startReplay = batchStep<JobBatch>(async (taken, state, context) => {
  const { warehouse, config } = context;
  const { dialect } = warehouse;
  const { feed, running } = taken;
  const { job } = running.value;
  const table = displayName(feed.target);
  if (state.fatal) throw new DriftlineError(state.fatal);
  await openLedger(warehouse);
  const lease = await raiseFence(warehouse, table);
  const past = await readHistory(warehouse, feed, []);
  if (await followRename(warehouse, feed, past, lease)) return conclude(context, state, taken);
  const { targetMemory: memory, owes } = past;
  const owed = job.dryRun ? undefined : owedFirst(context, state, memory, job);
  if (owed) return conclude(context, { ...state, triedOwed: true }, { ...taken, followUps: [owed] });
  const isOwed = memory.owed !== undefined && job.cause !== 'replay';
  const late =
    owes && !job.dryRun && !isOwed && job.cause !== 'late'
      ? (await owedEntries(context, table, undefined, AHEAD.late)).filter(isReplay)
      : [];
  if (late.length > 0) return conclude(context, state, { ...taken, followUps: late });

  const records =
    job.cause === 'late'
      ? (await owedLoads(warehouse, table)).filter((record) => record.owed?.kind === 'place')
      : (await recordsOf(warehouse, unloadedBy(job))).filter(({ load }) => load.status === 'loaded');
  const isDone =
    job.cause === 'upgrade' ? !memory.owed : (job.cause === 'late' || job.cause === 'unload') && records.length === 0;
  if (isDone) return concludeAll(context, state, { ...taken, owes, isNeedless: true }, { status: 'loaded' });

  const columns = (await warehouse.describe(feed.target))?.columns.map(({ name, type }) => ({ name, type })) ?? [];
  const ground: Ground = { feed, columns, memory, feeds: await feedsOf(warehouse, table) };
  const fingerprint = await fingerprintOf(context, feed, columns);
  requireSame(job, fingerprint);
  const causes = membersOf(config, job, ground.feeds, records);
  const course = await chooseCourse(context, job, ground, causes);
  const { reach, layout, from, yields, isMasked, excess, gone, fetched } = course;
  requireTable(job, ground, course);
  if (columns.length > 0 && (memory.managed || reach !== 'loads'))
    await requireFullView(warehouse, feed.target, ['_LOAD_ID']);
  const obstacle = course.obstacle ?? (job.cause === 'late' ? excess : undefined);
  if (obstacle && job.cause !== 'text')
    throw new DriftlineError(`${table} cannot be built again, because ${obstacle}. Put that right, and try again.`);

  // With a damaged copy the others still give their spelling. With another salt or a transform that reads the table, none does.
  const members = obstacle && !gone.some((member) => 'damaged' in member && member.damaged) ? [] : course.members;
  const work = workTable(table);
  const edition = (memory.edition ?? 0) + Number(job.cause === 'replay' || job.cause === 'upgrade');
  const texts = job.cause === 'text' ? job.columns.map(({ name }) => name) : [];
  const typed =
    job.restarted?.columns ??
    columns.map((column) => (texts.includes(column.name) ? ({ ...column, type: { kind: 'text' } } as const) : column));
  await dropWork(warehouse, work);
  // If the table has been dropped, the first file creates the work table, as it once created that one.
  if (typed.length > 0) await warehouse.createTable(work, typed);
  const statements = [
    ...openWorkSql(dialect, work, { managed: memory.managed, undecided: memory.undecided, edition }),
    ...[...ground.feeds].map(([name, stored]) =>
      saveFeedSql(dialect, name, displayName(work), { memory: seed(stored.memory, job, name) }),
    ),
    ...stepBackSql(context, ground, course, causes, work),
  ];
  await commitNow(warehouse, { statements, fence: fenceSql(dialect, lease) });

  const digests = new Map([...new Set(members.map((member) => member.feed))].map((one) => [one, digestOf(one)]));
  const request = { mode: { kind: 'retry' }, queuedAt: running.value.queuedAt } as const;
  const entries = entriesFor(
    members.map(({ arrival }) => arrival),
    request,
  ).map(({ value }) => value);
  // What a person approved under other settings, they have not seen.
  const accepted =
    (job.settings ?? settingsMark(context, feed)) === settingsMark(context, feed) ? (job.accepted ?? []) : [];
  const plan: ReplayPlan = {
    ...{ reach, layout, from, yields, isMasked, excess, fetched, fingerprint },
    id: idFor('l', randomUUID()).slice(2),
    version: STATE_VERSION,
    feeds: Object.fromEntries([...digests].map(([one, digest]) => [digest, { ...one, target: work }])),
    files: members.length,
    entries: entries.length,
    isComplete: gone.length === 0 && !obstacle,
    causes: causes.map(({ load, owed }) => ({ id: load.id, owed })),
    lacking:
      job.cause === 'late' || job.cause === 'unload' || isRepairOnly(job)
        ? lackingIn(
            job,
            members,
            columns.map(({ name }) => name),
          )
        : {},
    isAsLoaded: members.every(({ recipe, feed: own }) => recipe?.settings === digests.get(own)),
    accepted: [...accepted, ...(job.cause === 'late' ? causes.flatMap(({ recipe }) => recipe?.accepted ?? []) : [])],
    holds: obstacle
      ? [
          question(
            'not-respelled',
            'files',
            `${obstacle}. Approval writes such values in Driftline's spelling: 2.10 becomes 2.1`,
          ),
        ]
      : [],
    warnings:
      gone.length > 0
        ? [
            `Driftline could not read ${filesOf(gone)} again, because it has no copy and the source is gone or has other content. Any such rows in the table stay as they are.`,
          ]
        : [],
  };
  const modes = new Map(
    members.map((member) => [
      member.load.id,
      modeOf(job, plan, memory.edition ?? 0, digests.get(member.feed) ?? '', member),
    ]),
  );
  await writePlan(
    context,
    plan,
    entries.map((entry) => ({ ...entry, mode: modes.get(entry.files[0].id) as ReplayedMode })),
  );
  const begun = jobEntry({ ...running.value, progress: { plan: plan.id, done: 0 } }, AHEAD.begun);
  return conclude(context, state, { ...taken, followUps: [begun], isOver: true });
});
