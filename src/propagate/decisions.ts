import { getChange, type StoredChange, transition } from '../ledger/changes.ts';
import { type Lease, renewLease } from '../ledger/lease.ts';
import type { Context } from '../model/context.ts';
import { DriftlineError, UsageError } from '../model/errors.ts';
import type { Plan } from '../model/plan.ts';
import type { SqlResult } from '../model/ports/warehouse.ts';
import type { Approval, ObjectPlan, TableEdit } from '../model/records.ts';
import { downstreamOf } from '../sql/lineage.ts';
import { Unreadable } from '../sql/syntax/tokens.ts';
import { holdSentences } from '../wording/holds.ts';
import { changeStatus } from '../wording/records.ts';
import { haveSameQuery, propagate } from './apply.ts';
import { planDownstream } from './downstream.ts';
import type { Decider } from './planning/decide.ts';
import type { Drafter } from './planning/drafter.ts';
import type { ParsedView, Verdict } from './planning/parsed-view.ts';
import { unitFaults } from './planning/unit-tests.ts';
import { preview } from './proof/rehearsal.ts';
import { columnsNow } from './scan/baseline.ts';
import { actionsOf, driftOf, renamedIn, without } from './scan/found.ts';

// What a person can do with a change that no file waits on, and how they can try a draft first.

const PREVIEW_ROWS = 20;

/** Carries an unfinished change through what is downstream of its table, which is altered by now. */
export async function endChange(
  context: Context,
  lease: Lease,
  change: StoredChange,
  edit = change.edit,
): Promise<StoredChange> {
  const renew = (): Promise<void> => renewLease(context, lease);
  const plan = edit.before.length > 0 ? await propagate(context, change.id, edit, change.plan, renew) : change.plan;
  const decidedAt = (change.status === 'applied' && change.decidedAt) || context.now().toISOString();
  const ended: StoredChange = { ...change, plan, status: 'applied', unfinished: false, decidedAt };
  // A step that is repeated may find it applied.
  return transition(context.warehouse, lease, ['pending', 'applied'], ended);
}

/** Applies the plan of a change to a table that is altered already. */
export async function carryOut(context: Context, lease: Lease, change: StoredChange): Promise<StoredChange> {
  const begun: StoredChange = {
    ...change,
    status: 'applied',
    decidedAt: context.now().toISOString(),
    unfinished: true,
  };
  return endChange(context, lease, await transition(context.warehouse, lease, ['new', 'pending'], begun));
}

export interface Start {
  edit: TableEdit;
  from?: Plan;
}

/** Where planning a change again starts from, as the warehouse is today. */
async function startOf(context: Context, change: StoredChange): Promise<Start> {
  const { id, table, status, origin, edit, plan } = change;
  if (status !== 'pending' && status !== 'applied') throw new UsageError(`Change ${id} is ${changeStatus(change)}.`);
  if (change.undo)
    throw new UsageError(`Change ${id} is partly rolled back. Finish that with: driftline rollback ${id}`);
  if (status === 'pending' && origin !== 'scan') return { edit };
  const live = await columnsNow(context, table);
  if (!live) throw new DriftlineError(`The table ${table} is gone.`);
  const today = { ...edit, before: without(edit, live), after: live, missing: [], rebuilds: false };
  if (status === 'pending') return { edit: today };
  const planned = new Map(plan.objects.map((object) => [object.name, object]));
  for (const { key, object } of await downstreamOf(context.warehouse.catalog(), edit.table)) {
    const { before, shield, after } = planned.get(key) ?? {};
    if (object.text === '' || [before, shield, after].some((text) => text && haveSameQuery(object.text, text)))
      continue;
    throw new DriftlineError(
      `${key} was created or edited after change ${id}, so its plan is out of date. Make the edit with driftline sql.`,
    );
  }
  return { edit: today, from: plan };
}

/** The same with a person's decisions, on top of those that an applied change has had. */
export async function startUnder(context: Context, change: StoredChange, approval: Approval): Promise<Start> {
  const { edit, from } = await startOf(context, change);
  const earlier = from && change.edit.approval;
  const given = Object.keys(approval.ddl ?? {});
  // To leave an object as it is, is to leave it with what the change has given it.
  const isOpen = (name: string): boolean =>
    !from?.objects.some((object) => object.name === name && object.action === 'rewritten');
  const skipped = (earlier?.skip ?? []).filter((name) => !given.includes(name));
  const skip = [...skipped, ...(approval.skip ?? []).filter(isOpen)];
  const renamed = change.feed === undefined && !from ? renamedIn(edit, approval.renames) : edit.renamed;
  return {
    edit: { ...edit, renamed, approval: { ...approval, ddl: { ...earlier?.ddl, ...approval.ddl }, skip } },
    from,
  };
}

/**
 * The record of an applied change with more of its objects rewritten. What it did before stands, with each object's
 * first definition, since a rollback goes by that.
 */
function amended(change: StoredChange, plan: Plan, { ddl, skip }: Approval): StoredChange {
  const objects = plan.objects.map((object) => {
    const earlier = change.plan.objects.find(({ name }) => name === object.name);
    const wasReplaced = earlier && (earlier.action === 'rewritten' || earlier.shield !== undefined);
    return wasReplaced && object.action !== 'rewritten' ? earlier : object;
  });
  const approval = { ...change.edit.approval, changeId: change.id, ddl, skip };
  return { ...change, edit: { ...change.edit, approval }, plan: { ...plan, objects }, unfinished: true };
}

/**
 * Approves a change that a scan found. For an applied change, it applies `--ddl` to objects that were left for review.
 * Throws, having changed nothing, if something would still be harmed.
 */
export async function approveDownstream(
  context: Context,
  lease: Lease,
  change: StoredChange,
  approval: Approval,
): Promise<StoredChange> {
  const { id, status } = change;
  const isDropped = status === 'pending' && change.edit.after.length === 0;
  if (isDropped && !approval.ddl) return carryOut(context, lease, change);
  const { edit, from } = await startUnder(context, change, approval);
  const plan = await planDownstream(context, edit, id, { from });
  if (plan.holds.length > 0)
    throw new DriftlineError(`Change ${id} was not approved. ${plan.holds.map(holdSentences).join(' ')}`);
  if (status === 'applied') {
    const begun = amended(change, plan, edit.approval ?? approval);
    return endChange(context, lease, await transition(context.warehouse, lease, ['applied'], begun), edit);
  }
  const drift = edit.renamed ? driftOf(edit) : change.drift;
  const actions = edit.renamed ? actionsOf(drift) : change.actions;
  return carryOut(context, lease, { ...change, edit, plan, drift, actions, reason: undefined });
}

/** A draft for one object, and what the proof says of it. Nothing was changed. */
export interface Trial {
  ddl?: string;
  /** Empty if it is proven. */
  faults: string[];
  checks: NonNullable<ObjectPlan['checks']>;
  /** It compiles, so approval would take it with `force`. */
  forcible: boolean;
  /** Its first rows. A column that the table does not have yet is NULL. */
  preview?: SqlResult;
}

type Try = (parsed: ParsedView, decider: Decider, drafter: Drafter) => Promise<{ verdict?: Verdict; failure?: string }>;

async function trial(
  context: Context,
  id: string,
  object: string,
  start: Start | undefined,
  attempt: Try,
): Promise<Trial> {
  const change = await getChange(context.warehouse, id);
  const { edit, from } = start ?? (await startOf(context, change));
  let result: Trial | undefined;
  await planDownstream(context, edit, id, {
    from,
    upTo: object,
    decide: (decider, drafter, asUsual) => async (next) => {
      const { dependant, parsed } = next;
      if (dependant.key !== object) return asUsual(next);
      if (parsed instanceof Unreadable)
        throw new DriftlineError(`Driftline cannot follow the SQL of ${object}: ${parsed.message}.`);
      const { verdict, failure } = await attempt(parsed, decider, drafter);
      const rows = verdict?.types && verdict.reading && preview(parsed.impact, verdict.reading, PREVIEW_ROWS);
      const broken = (verdict?.types && (await unitFaults(context, parsed.impact, dependant, verdict.text))) ?? [];
      const faults = [...(failure ? [failure] : (verdict?.faults ?? [])), ...broken];
      result = {
        ddl: verdict?.text,
        faults,
        checks: verdict?.checks ?? [],
        forcible: Boolean(verdict?.types) && broken.length === 0,
        preview: await rows,
      };
      return { action: 'unchanged' };
    },
  });
  if (!result) throw new UsageError(`${object} is not downstream of ${change.table}.`);
  return result;
}

/** Proves a person's DDL for one object of a change, and previews its first rows. */
export function checkDdl(
  context: Context,
  changeId: string,
  object: string,
  ddl: string,
  start?: Start,
): Promise<Trial> {
  return trial(context, changeId, object, start, async (parsed, decider) => ({
    verdict: await parsed.prove(ddl, { allowed: decider.termsFor(parsed).allowed, thorough: true }),
  }));
}

/** Asks the LLM for another draft of one object, with a person's hint. The calls count against the change's cap. */
export function redraft(
  context: Context,
  changeId: string,
  object: string,
  hint: string,
  start?: Start,
): Promise<Trial> {
  return trial(context, changeId, object, start, (parsed, decider, drafter) =>
    drafter.draft(parsed, decider.termsFor(parsed), hint),
  );
}
