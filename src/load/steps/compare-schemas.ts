import { ASKABLE, getChange, type StoredChange, transitionSql } from '../../ledger/changes.ts';
import type { ReplayedMode } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import { holdKey } from '../../model/hold.ts';
import { qualified } from '../../model/object-names.ts';
import { AHEAD, jobEntry } from '../../queue/entries.ts';
import { driftSummary } from '../../wording/drift.ts';
import { finishChange } from '../alter.ts';
import { type ComparedBatch, type StagedBatch, writeBatch } from '../batch/batch.ts';
import { asStaged } from '../batch/company.ts';
import { companyOf, shownEarly } from '../batch/member.ts';
import { conclude, concludeAll, endedStaged } from '../batch/outcomes.ts';
import { narrowed } from '../batch/pace.ts';
import { isEventful, suspectIn } from '../batch/sharing.ts';
import { batchStep } from '../batch/step.ts';
import { firstLook } from '../compare/first-look.ts';
import { type Comparison, compare } from '../compare/index.ts';
import { retypes } from '../compare/table-edit.ts';
import { shareOf } from '../group/approval.ts';
import { approvedFor } from '../group/questions.ts';
import { readInputs } from '../inputs.ts';
import { stageTable } from '../names.ts';
import { draftChange, isLifted, pairing } from '../questions.ts';
import { answersAfter, standsAnswered } from '../replay/questions.ts';
import { withSettings } from '../settings-drift.ts';
import type { WorkerState } from '../state.ts';

function altersTable({ edit }: Comparison): boolean {
  return edit.before.length > 0 && (edit.after.length > edit.before.length || retypes(edit).length > 0);
}

async function approvedChange({ warehouse }: Context, batch: StagedBatch): Promise<StoredChange | undefined> {
  const { mode } = batch;
  const change = await approvedFor(warehouse, batch);
  if (mode.kind !== 'rehearsal' || change?.id !== mode.changeId) return change;
  const { changeId, renames, repairs } = mode;
  return { ...change, edit: { ...change.edit, approval: shareOf(change, change, { changeId, renames, repairs }) } };
}

/** A change whose DDL was cut short is finished first, and then counts as this load's, so that the team hears of it. */
async function interrupted(context: Context, { lease, history }: StagedBatch): Promise<StoredChange | undefined> {
  if (!lease || !history.unfinished) return undefined;
  const change = await getChange(context.warehouse, history.unfinished);
  if (change.unfinished) await finishChange(context, lease, change);
  return change;
}

/** A replayed file alters the work table without a change. A question that nobody has answered stops the replay. */
async function replayed(
  context: Context,
  state: WorkerState,
  batch: StagedBatch,
  mode: ReplayedMode,
  comparison: Comparison,
): Promise<WorkerState> {
  const holds = comparison.holds.filter((hold) => !standsAnswered(hold, mode, comparison.rowsRejected));
  const accepted = answersAfter(comparison, mode);
  // The replay then starts again, with that column as text from the first file on.
  const owed = comparison.respells
    ? ({ feed: batch.feed.name, cause: 'replay' } as const)
    : comparison.targetMemory.owed;
  const targetMemory = { ...comparison.targetMemory, owed };
  const compared: ComparedBatch = {
    ...batch,
    accepted,
    comparison: { ...comparison, holds, targetMemory, comments: undefined },
  };
  if (holds.length > 0) return concludeAll(context, state, compared, { status: 'held' });
  await writeBatch(context, state, compared);
  return { ...state, next: comparison.edit.before.length === 0 || altersTable(comparison) ? 'evolve' : 'commit' };
}

/** A job alters the table and gives its old rows their spelling. The file waits under its change, and is then run again. */
async function respellFirst(
  context: Context,
  state: WorkerState,
  batch: ComparedBatch,
  change: StoredChange,
): Promise<WorkerState> {
  const { feed, mode, replyTo, comparison } = batch;
  const yes = mode.kind !== 'approval' || mode.yes;
  const job = {
    feed: feed.name,
    cause: 'text',
    approved: change.id,
    columns: comparison.respells ?? [],
    yes,
    accepted: change.holds.map(holdKey),
  } as const;
  const reason = `It is approved, and waits for the old rows' spelling. If that was interrupted, run: driftline approve ${change.id}`;
  const waiting = endedStaged(context, state, batch, { status: 'held', reason }).map((outcome) => ({
    ...outcome,
    alert: undefined,
    interim: true,
  }));
  const followUps = [jobEntry({ job, replyTo, queuedAt: context.now().toISOString() }, AHEAD.next)];
  const saved = transitionSql(context.warehouse.dialect, ASKABLE, change);
  return conclude(context, state, { ...batch, outcomes: [...batch.outcomes, ...waiting], followUps }, [saved]);
}

/** Compares the files with the table as it now is, and chooses the next step. */
export const compareSchemas = batchStep<StagedBatch>(async (batch, state, context) => {
  const { warehouse, store, config } = context;
  const { feed, files, options, layout, staged, entries } = batch;
  const history = asStaged(batch.history, files);
  const [file] = files;
  const finished = await interrupted(context, batch);
  const approved = await approvedChange(context, batch);
  const stage = qualified(stageTable(state));
  // A replay suggests no renames: those that were approved are aliases by now.
  const approval = batch.mode.kind === 'replayed' ? { changeId: '', renames: [] } : approved && pairing(approved);
  const given = {
    llm: () => context.llm(),
    store,
    options,
    config,
    feed,
    files,
    history,
    approval,
    layout,
    staged,
    stage,
    company: await companyOf(context, state, feed),
    replayed: batch.mode.kind === 'replayed' ? batch.mode : undefined,
  };
  const inputs = await readInputs(warehouse, given);
  if (batch.mode.kind === 'report') {
    const problems = await (await import('../report/find.ts')).findProblems({ ...inputs, llm: undefined }, batch.mode);
    const outcomes = endedStaged(context, state, batch, { status: 'skipped' }).map((one, at) =>
      at === 0 ? { ...one, load: { ...one.load, problems } } : one,
    );
    return conclude(context, state, { ...batch, outcomes: [...batch.outcomes, ...outcomes] });
  }
  const comparison = await withSettings(inputs, await compare(inputs));
  if (inputs.company?.isEarly) return shownEarly(context, state, batch, comparison.newRows);
  if (files.length > 1 && !inputs.together && isEventful(inputs, comparison)) {
    const placeOf = (index: number): number => entries.findIndex(({ key }) => key === files[index]?.entry);
    const suspect = suspectIn(inputs, comparison);
    const smaller = narrowed(
      state,
      placeOf(files.length - 1) + 1,
      suspect === undefined ? undefined : placeOf(suspect),
    );
    return { ...smaller, next: 'finish' };
  }

  if (comparison.placedAt && file.asOf === undefined) {
    const place = { arrivedAt: comparison.placedAt, asOf: comparison.records?.[0]?.asOf };
    const followUps = entries
      .filter(({ key }) => key === file.entry)
      .map(({ key, value }) => ({
        key,
        value: { ...value, files: value.files.map((one) => ({ ...one, ...place })) as typeof value.files },
      }));
    return conclude(context, state, { ...batch, followUps });
  }
  if (batch.mode.kind === 'replayed') return replayed(context, state, batch, batch.mode, comparison);

  const { drift, holds } = comparison;
  const lifted = holds.filter((hold) => isLifted(hold, drift, file, approved));
  const alters = altersTable(comparison);
  // Its own change has altered the table already.
  const made =
    approved?.origin === 'load' &&
    approved.status === 'applied' &&
    approved.openedBy === file.id &&
    !alters &&
    lifted.length === holds.length
      ? approved
      : undefined;
  const changes = !made && (drift.length > 0 || holds.length > 0 || alters);
  const change = changes ? draftChange(file, comparison, context.now(), approved) : undefined;
  const overruled = lifted.filter(({ kind }) => kind === 'test').map(({ finding }) => `Approved although ${finding}.`);
  const look = batch.mode.kind === 'dry-run' ? await firstLook(inputs, comparison) : undefined;
  const compared: ComparedBatch = {
    ...batch,
    change,
    changeId: change?.id ?? finished?.id,
    accepted: [...lifted, ...(made || comparison.placed ? (approved?.holds ?? []) : [])].map(holdKey),
    comparison: {
      ...comparison,
      drift: change ? drift : ((made ?? finished)?.drift ?? drift),
      holds: holds.filter((hold) => !lifted.includes(hold)),
      warnings: [...comparison.warnings, ...overruled],
      ...(look && { records: files.map((_, at) => ({ ...comparison.records?.[at], ...look })) }),
    },
  };
  await writeBatch(context, state, compared);
  if (feed.onDrift === 'fail' && drift.length > 0 && !approved) {
    throw new DriftlineError(
      `The columns have drifted (${driftSummary(drift)}), and the feed has onDrift: fail. To load the file, change that setting and retry it.`,
    );
  }
  if (change && batch.lease && comparison.respells && lifted.length === holds.length)
    return respellFirst(context, state, compared, change);
  if (change) return { ...state, next: 'plan' };
  if (!batch.lease) return concludeAll(context, state, compared, { status: 'loaded' });
  return { ...state, next: inputs.table ? 'commit' : 'evolve' };
});
