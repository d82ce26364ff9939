import type { StoredChange } from '../../src/ledger/changes.ts';
import { type Rehearsed, rehearseFile } from '../../src/load/rehearse.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { approveChange, rejectChange, rollBackChange } from '../../src/load/review.ts';
import type { Session } from '../../src/model/context.ts';
import { holdKey, offers } from '../../src/model/hold.ts';
import type { Plan } from '../../src/model/plan.ts';
import type { Approval, Change, Load } from '../../src/model/records.ts';
import type { Replay } from '../../src/model/replay.ts';
import { markOf } from '../../src/project/jobs/fingerprint.ts';
import { planUndo as planRollback, splitOf } from '../../src/project/rollback/index.ts';
import {
  actionsOf,
  checkDdl,
  columnsNow,
  differing,
  driftOf,
  planDownstream,
  redraft,
  type Start,
  startUnder,
  type Trial,
} from '../../src/propagate/index.ts';
import { holdFinding, holdWithoutFlags } from '../../src/wording/holds.ts';
import { storedChange } from './changes.ts';
import { changeDifferences, differences, type Fingerprint, fingerprintNow, nowSentence } from './fingerprint.ts';
import { Refusal } from './refusal.ts';

/** Where approval would start from. Unless `always`, the file is read again only for another pairing or table. */
async function startFor(
  session: Session,
  change: StoredChange,
  approval: Approval,
  always = false,
): Promise<Start & Rehearsed> {
  const stored = { edit: change.edit, drift: change.drift, actions: change.actions, holds: [] };
  const isOpen = change.status === 'pending' || change.status === 'failed';
  const filesWait = change.origin === 'load' && isOpen;
  if (!filesWait) {
    const start = await startUnder(session, change, approval);
    if (change.status === 'applied') return { ...stored, ...start, actions: [] };
    if (change.origin === 'declared') return { ...stored, ...start };
    if (change.origin === 'replay')
      return { ...stored, ...start, holds: change.holds.filter(({ approvable }) => !approvable) };
    const drift = driftOf(start.edit);
    return { ...stored, ...start, drift, actions: actionsOf(drift) };
  }
  const hasMoved = differing(change.edit.before, (await columnsNow(session, change.table)) ?? []).length > 0;
  const found =
    always || approval.renames || approval.repairs || hasMoved ? await rehearseFile(session, change, approval) : stored;
  return { ...found, ...(await startUnder(session, { ...change, status: 'pending', edit: found.edit }, approval)) };
}

function refuse(reasons: string[]): void {
  if (reasons.length > 0) throw new Refusal(409, reasons.join(' '));
}

interface Attempt {
  approval: Approval;
  object: string;
}

export async function check(session: Session, { approval, object, ddl }: Attempt & { ddl: string }): Promise<Trial> {
  const change = await storedChange(session, approval.changeId);
  return checkDdl(session, change.id, object, ddl, await startFor(session, change, approval));
}

export async function draft(session: Session, { approval, object, hint }: Attempt & { hint: string }): Promise<Trial> {
  const change = await storedChange(session, approval.changeId);
  return redraft(session, change.id, object, hint, await startFor(session, change, approval));
}

/** What a decision would do to the warehouse as it is now. `holds` says why it would be refused. */
export interface Proposal extends Omit<Plan, 'holds'>, Pick<Change, 'drift' | 'actions' | 'repairs'> {
  holds: string[];
  /** Approving with `force` would lift one of the holds. */
  forcible?: boolean;
  /** Holds that these decisions raise, which approval lifts if it is given their keys. */
  questions: { key: string; finding: string }[];
  /** The dry run of the replay that it needs. */
  replay?: Replay;
  shown: Fingerprint;
}

export async function planApproval(
  session: Session,
  { approval, shown: seen }: { approval: Approval; shown?: Fingerprint },
): Promise<Proposal> {
  const change = await storedChange(session, approval.changeId);
  // Taken first, so that whatever moves while the plan is made makes it stale.
  const shown = await fingerprintNow(session, change);
  if (seen) refuse(differences(change, seen, shown));
  // Only the file can tell of a hold that no approval settles, such as a missing key.
  const { edit, from, drift, actions, holds, repairs } = await startFor(session, change, approval, true);
  const plan = await planDownstream(session, edit, change.id, { from });
  return {
    ...plan,
    hazards: [...(plan.accepted ?? []).map(holdFinding), ...plan.hazards],
    holds: [...holds.filter(({ approvable }) => !approvable), ...plan.holds].map(holdWithoutFlags),
    questions: holds
      .filter(({ approvable }) => approvable)
      .map((hold) => ({ key: holdKey(hold), finding: holdFinding(hold) })),
    forcible: plan.holds.some((hold) => offers(hold, 'force', 'skip')),
    drift,
    actions,
    repairs,
    shown,
  };
}

export async function planUndo(session: Session, { id }: { id: string }): Promise<Proposal> {
  const change = await storedChange(session, id);
  if (change.status !== 'applied') throw new Refusal(409, nowSentence(change));
  const shown = await fingerprintNow(session, change);
  const plan = await planRollback(session, change);
  const split = splitOf(change, plan);
  const replay = split && (await runReplay(session, { ...split, dryRun: true }));
  const holds = plan.holds.map(holdWithoutFlags);
  return { ...plan, holds, questions: [], replay, drift: change.drift, actions: [], repairs: undefined, shown };
}

/** Names what has moved since it was shown, or else gives the mark that the worker checks again, in the table's turn. */
async function markFor(
  session: Session,
  kind: Parameters<typeof markOf>[0],
  id: string,
  shown: Fingerprint,
): Promise<string> {
  const change = await storedChange(session, id);
  const now = await fingerprintNow(session, change);
  refuse((kind === 'reject' ? changeDifferences : differences)(change, shown, now));
  return markOf(kind, now);
}

export interface Decision {
  status: Change['status'];
  reason?: string;
  /** The files that were run or skipped. */
  loads: Load[];
  /** The replay that it set off. */
  replay?: Replay;
}

interface Deciding {
  id: string;
  shown: Fingerprint;
}

export async function approve(
  session: Session,
  { approval, shown }: { approval: Approval; shown: Fingerprint },
): Promise<Decision> {
  const fingerprint = await markFor(session, 'approve', approval.changeId, shown);
  const { loads, replay } = await approveChange(session, approval, { fingerprint });
  const { status, reason } = await storedChange(session, approval.changeId);
  return { status, reason, loads, replay };
}

export async function reject(session: Session, { id, shown }: Deciding): Promise<Decision> {
  const fingerprint = await markFor(session, 'reject', id, shown);
  return { status: 'rejected', loads: (await rejectChange(session, id, { fingerprint })).loads };
}

export async function undo(session: Session, { id, shown, force }: Deciding & { force: boolean }): Promise<Decision> {
  const fingerprint = await markFor(session, 'rollback', id, shown);
  const replays: Replay[] = [];
  const onReplay = (replay: Replay): number => replays.push(replay);
  const { status } = await rollBackChange(session, id, { force, fingerprint, onReplay });
  return { status, loads: [], replay: replays.at(-1) };
}
