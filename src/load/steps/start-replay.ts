import { randomUUID } from 'node:crypto';
import { feedsOf } from '../../ledger/feeds.ts';
import { raiseFence, renewLease } from '../../ledger/lease.ts';
import { digestOf, recordsOf } from '../../ledger/loads.ts';
import { openLedger } from '../../ledger/open.ts';
import { owedLoads } from '../../ledger/owed.ts';
import { workTable } from '../../ledger/work-table.ts';
import type { ReplayedMode } from '../../model/arrival.ts';
import { DriftlineError } from '../../model/errors.ts';
import { question } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import { displayName } from '../../model/object-names.ts';
import { isRepairOnly, jobsIn, type ReplayJob, unloadedBy } from '../../model/replay.ts';
import { replacesAll } from '../../model/strategy.ts';
import { AHEAD, entriesFor, isReplay, jobEntry } from '../../queue/entries.ts';
import type { JobBatch } from '../batch/batch.ts';
import { conclude, concludeAll } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { requireFullView } from '../compare/concealed.ts';
import { readHistory } from '../history.ts';
import { followFormerNames } from '../renamed-feeds.ts';
import { type Course, chooseCourse, type Ground } from '../replay/course.ts';
import { fixedEffects } from '../replay/deciding.ts';
import { filesOf, membersOf } from '../replay/members.ts';
import { fingerprintOf, type ReplayPlan, settingsMark, shapeOf, writePlan } from '../replay/plan.ts';
import { notRespelled, requireSame } from '../replay/questions.ts';
import { owedEntries, owedFirst } from '../replay/rounds.ts';
import { lackingIn, modeOf, prepareWork } from '../replay/work.ts';
import { followRename } from '../settings-drift.ts';
import { STATE_VERSION } from '../state.ts';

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

/** Chooses the job's files and its reach, checks that it can be done rightly, and prepares its work table. */
export const startReplay = batchStep<JobBatch>(async (taken, state, context) => {
  const { warehouse, config } = context;
  const { feed, running } = taken;
  const { job } = running.value;
  const table = displayName(feed.target);
  if (state.fatal) throw new DriftlineError(state.fatal);
  await openLedger(warehouse);
  const lease = await raiseFence(warehouse, table);
  await followFormerNames(context, lease);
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
  const [, next, ...rest] = jobsIn(job);
  if (isDone && next) {
    const followUps = [jobEntry({ ...running.value, job: { ...next, with: rest } }, AHEAD.next)];
    return conclude(context, state, { ...taken, followUps, isOver: true });
  }
  if (isDone)
    return concludeAll(
      context,
      state,
      { ...taken, lease: job.dryRun ? undefined : lease, owes, isNeedless: true },
      { status: 'loaded' },
    );

  const columns = (await warehouse.describe(feed.target))?.columns.map(({ name, type }) => ({ name, type })) ?? [];
  // Its DDL was refused or abandoned before it had changed anything.
  if (running.key.startsWith(AHEAD.owed) && !past.unfinished && memory.owedFrom === shapeOf(columns)) {
    await renewLease(context, lease, { ...memory, owed: undefined, owedFrom: undefined });
    return conclude(context, state, { ...taken, isOver: true });
  }
  const ground: Ground = { feed, columns, memory, feeds: await feedsOf(warehouse, table) };
  const fingerprint = await fingerprintOf(context, feed, columns);
  requireSame(job, fingerprint);
  const causes = membersOf(config, job, ground.feeds, records);
  const course = await chooseCourse(context, job, ground, causes);
  const { reach, layout, from, yields, isMasked, excess, movesRows, movers, obstacle, gone, fetched } = course;
  requireTable(job, ground, course);
  if (columns.length > 0 && (memory.managed || reach !== 'loads'))
    await requireFullView(warehouse, feed.target, ['_LOAD_ID']);
  if (obstacle && job.cause !== 'text')
    throw new DriftlineError(`${table} cannot be built again, because ${obstacle}. Put that right, and try again.`);

  // With a damaged copy the others still give their spelling. With another salt or a transform that reads the table, none does.
  const members = obstacle && !course.isDamaged ? [] : course.members;
  const fixed = movesRows ? await fixedEffects(context, job, members) : undefined;
  const work = workTable(table);
  await prepareWork(context, lease, job, ground, course, causes);

  const digests = new Map([...new Set(members.map((member) => member.feed))].map((one) => [one, digestOf(one)]));
  const request = { mode: { kind: 'retry' }, queuedAt: running.value.queuedAt } as const;
  const entries = entriesFor(
    members.map(({ arrival }) => arrival),
    request,
  ).map(({ value }) => value);
  // What a person approved under other settings, they have not seen.
  const accepted =
    (job.settings ?? settingsMark(context, feed)) === settingsMark(context, feed) ? (job.accepted ?? []) : [];
  // The file's own plan has said what becomes of files that the ledger knows to be pruned.
  const missed = job.cause === 'text' ? gone.filter(({ wasKept }) => wasKept) : [];
  const lost = obstacle ?? (missed.length > 0 ? `Driftline's copy of ${filesOf(missed)} is gone` : undefined);
  const plan: ReplayPlan = {
    ...{ reach, layout, from, yields, isMasked, excess, movesRows, movers, fetched, fingerprint },
    corrected: course.corrected,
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
    holds: [
      ...(lost ? [notRespelled(lost)] : []),
      // A rollback cannot wait for an approval.
      ...(fixed && job.cause === 'repair' ? [question('beyond-reach', 'erased rows', fixed)] : []),
    ],
    warnings: [
      ...(gone.length > 0
        ? [
            `Driftline could not read ${filesOf(gone)} again, because it has no copy and the source is gone or has other content. Any such rows in the table stay as they are.`,
          ]
        : []),
      ...(fixed && job.cause !== 'repair' ? [`The ${fixed}.`] : []),
    ],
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
