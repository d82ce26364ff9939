import { keysOfNewColumns } from '../../checks/nested-keys.ts';
import { getChange } from '../../ledger/changes.ts';
import { feedsOf } from '../../ledger/feeds.ts';
import { raiseFence } from '../../ledger/lease.ts';
import { countReplayed, dropTables, workTable } from '../../ledger/work-table.ts';
import type { TypedName } from '../../model/columns.ts';
import { DriftlineError } from '../../model/errors.ts';
import { holdKey } from '../../model/hold.ts';
import { displayName, ownTable, qualified } from '../../model/object-names.ts';
import { counted } from '../../model/text.ts';
import { AHEAD, jobEntry } from '../../queue/entries.ts';
import { driftHolds } from '../../schema/policy.ts';
import { finishChange } from '../alter.ts';
import { type JobBatch, writeBatch } from '../batch/batch.ts';
import { companyOf, shownEarly } from '../batch/member.ts';
import { conclude, concludeAll, swapped } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { readHistory } from '../history.ts';
import { assess, sidesOf, unassessed } from '../replay/assessment.ts';
import type { Ground } from '../replay/course.ts';
import { changeFor, editFor, type FinishingBatch } from '../replay/finishing.ts';
import { fingerprintOf, readPlan, settingsMark, shapeOf } from '../replay/plan.ts';
import { clearProtected } from '../replay/protected.ts';
import { notRespelled, requireSame } from '../replay/questions.ts';
import { recordsSql } from '../replay/swap.ts';

/** Each start mends what the last one found, so more mean that something keeps changing the table. */
const MOST_RESTARTS = 5;

/** Works out what the job would change, checks and tests that, and chooses the next step. */
export const finishReplay = batchStep<JobBatch>(async (taken, state, context) => {
  const { warehouse, now } = context;
  const { feed, running } = taken;
  const { job, progress, ...request } = running.value;
  // A file that cannot be read again need not stop a conversion: the values from there on are cast, if a person agrees.
  const [halt, cut] = job.cause === 'text' ? [undefined, progress?.halt] : [progress?.halt, undefined];
  const unspelled = cut
    ? [notRespelled(`${cut.file} cannot be read again: ${cut.error ?? cut.holds[0]?.finding}`)]
    : [];
  const table = displayName(feed.target);
  const work = workTable(table);
  const again = (columns?: TypedName[]): ReturnType<typeof conclude> => {
    const times = (job.restarted?.times ?? 0) + 1;
    if (times > MOST_RESTARTS)
      throw new DriftlineError(
        `${table} kept changing while its files were read, ${counted(times, 'time')} in a row. Try again once it is quiet.`,
      );
    const entry = jobEntry({ ...request, job: { ...job, restarted: { times, columns } } }, AHEAD.next);
    return conclude(context, state, { ...taken, followUps: [entry], isOver: true });
  };
  if (state.fatal) throw new DriftlineError(state.fatal);
  if (halt?.error) throw new DriftlineError(`${halt.file} failed: ${halt.error}`);
  const lease = await raiseFence(warehouse, table);
  const plan = await readPlan(context, progress?.plan ?? '');
  const { targetMemory: current, unfinished } = await readHistory(warehouse, feed, []);
  // Its swap has committed, and the step that did it was cut short.
  if (current.replayed && current.replayed.id === progress?.plan)
    return conclude(
      context,
      state,
      await swapped(context, { ...taken, lease }, plan?.causes ?? [], current.replayed.result),
    );
  if (!plan) return again();
  if (unfinished) await finishChange(context, lease, await getChange(warehouse, unfinished));
  const { targetMemory: built } = await readHistory(warehouse, { ...feed, target: work }, []);
  const [live, made] = [await warehouse.describe(feed.target), await warehouse.describe(work)];
  const isBare = !live && job.cause === 'unload';
  if (!live && !made && !isBare && (halt || plan.files === 0)) {
    const why = halt ? `in ${halt.file}, ${halt.holds[0]?.finding}` : 'none of its files is kept';
    throw new DriftlineError(`${table} has been dropped, and cannot be built again: ${why}.`);
  }
  const isWhole = plan.reach === 'all' || plan.reach === 'columns';
  const after = (made?.columns ?? [])
    .slice(0, isWhole ? undefined : live?.columns.length)
    .map(({ name, type }) => ({ name, type }));
  if ((!made && !isBare) || (await fingerprintOf(context, feed, live?.columns ?? [])) !== plan.fingerprint)
    return again();
  // A column that became text on the way must be text from the first file on.
  if (built.owed && !halt) return again(after);
  if (!halt && !cut && (await countReplayed(warehouse, work)) !== plan.files) return again();
  if (!live && made) await warehouse.createTable(feed.target, after);

  const feeds = await feedsOf(warehouse, table);
  const remembered = [...feeds.values()].flatMap(({ memory }) =>
    memory.staged ? [] : memory.columns.map(({ name }) => name),
  );
  const fed = [...new Set([...remembered, ...(current.fed ?? []), ...(built.fed ?? [])])];
  const ground: Ground = { feed, columns: after, memory: current, feeds };
  const sides = sidesOf(context, job, plan, ground, (live ?? made)?.columns ?? [], fed);
  const planned = editFor(halt ? { ...sides, after: sides.before } : sides);
  planned.edit.keys = await keysOfNewColumns(context, planned.edit, `SELECT * FROM ${qualified(work)}`);
  const stops = halt?.holds.map((hold) => ({ ...hold, finding: `in ${halt.file}, ${hold.finding}` }));
  const company = await companyOf(context, state, feed);
  const { tally, shown, statements, tests, newRows, ...assessed } =
    isBare || halt ? unassessed(ground) : await assess(context, job, sides, ground, company);
  if (company?.isEarly) return shownEarly(context, state, taken, newRows);
  const found = stops ?? [
    ...plan.holds,
    ...unspelled,
    ...assessed.holds,
    ...(job.cause === 'replay' ? driftHolds(planned.drift, feed) : []),
  ];
  const warnings = [...plan.warnings, ...assessed.warnings];
  const fingerprint = [plan.fingerprint, tally.inserts, tally.deletes, tally.changes, ''].join('-');
  requireSame(job, fingerprint);

  const holds = found.filter((hold) => !hold.approvable || !plan.accepted.includes(holdKey(hold)));
  const approved = job.approved ? await getChange(warehouse, job.approved) : undefined;
  const isNeeded = planned.drift.length > 0 || holds.length > 0;
  const change = !isNeeded
    ? undefined
    : job.cause === 'text' && approved
      ? { ...approved, holds: [...approved.holds, ...holds] }
      : changeFor(
          { ...job, accepted: plan.accepted, settings: settingsMark(context, feed) },
          planned,
          holds,
          now(),
          approved,
        );
  const records = await recordsSql(context, job, { ...plan, isComplete: plan.isComplete && !cut }, feed, feeds);
  const rerun = records.again.map(({ load }) => load.file);
  if (job.cause !== 'text' && rerun.length > 0)
    warnings.push(
      `${counted(rerun.length, 'held or skipped file')} (${rerun.slice(0, 3).join(', ')}) will then be judged again, and may load.`,
    );
  const rowsAfter = tally.before + tally.inserts - tally.deletes;
  // No commit can pass the fence that has just been raised, so a backup of this name is of a try that came to nothing.
  const backup = isWhole
    ? ownTable(`${feed.target.name.slice(0, 200)}_BEFORE_R_${plan.fingerprint.toUpperCase()}`)
    : undefined;
  if (backup && !job.dryRun) await dropTables(warehouse, [backup]);
  const cleared = backup && job.cause === 'replay' && !halt ? await clearProtected(warehouse, feed, backup) : undefined;
  warnings.push(...(cleared?.warnings ?? []));
  const outdates =
    !plan.isComplete ||
    plan.yields === true ||
    plan.reach === 'columns' ||
    plan.reach === 'spelling' ||
    (!isWhole && planned.conversions.length > 0);
  const { fingerprint: _, restarted: __, ...owed } = job;
  const batch: FinishingBatch = {
    ...taken,
    lease,
    plan: { id: plan.id, causes: plan.causes },
    change,
    changeId: change?.id ?? approved?.id,
    comparison: {
      edit: change?.edit ?? planned.edit,
      holds,
      newRows,
      targetMemory: {
        ...current,
        owed: { ...owed, accepted: plan.accepted },
        owedFrom: current.owedFrom ?? shapeOf(sides.before),
      },
    },
    replay: {
      ...{ feed: feed.name, table, status: 'replayed', files: plan.files, rowsBefore: tally.before, rowsAfter },
      ...{ difference: shown, fingerprint, drift: planned.drift, warnings },
    },
    backup,
    memory: {
      ...current,
      ...tests,
      ...{ fed, owed: undefined, owedFrom: undefined, leftEmpty: (rowsAfter === 0 && !isBare) || undefined },
      undecided: isWhole ? built.undecided : current.undecided,
      edition: (isWhole ? (built.edition ?? 0) : (current.edition ?? 0)) + Number(outdates),
      undoneAt: ['unload', 'rollback', 'repair'].includes(job.cause) ? now().toISOString() : current.undoneAt,
    },
    statements: [...statements, ...(cleared?.statements ?? []), ...records.statements],
  };
  if (job.dryRun && !change) return concludeAll(context, state, { ...batch, lease: undefined }, { status: 'loaded' });
  await writeBatch(context, state, job.dryRun ? { ...batch, lease: undefined } : batch);
  return { ...state, next: change ? 'plan' : 'swap' };
});
