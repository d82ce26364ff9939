import { ASKABLE, type StoredChange, transitionSql } from '../../ledger/changes.ts';
import type { Context } from '../../model/context.ts';
import { type AnyBatch, type ChangingBatch, type TakenBatch, writeBatch } from '../batch/batch.ts';
import { readMembers } from '../batch/member.ts';
import { batchStep } from '../batch/step.ts';
import { begin } from '../group/begin.ts';
import { approvedFor } from '../group/questions.ts';
import { fateBeside, nameOf, settle, sharing } from '../group/settle.ts';
import type { Standing, WorkerState } from '../state.ts';
import { verdictOf } from './record-change.ts';

interface Round {
  context: Context;
  state: WorkerState;
  batch: TakenBatch;
  members: AnyBatch[];
}

/** Another member's change, as the one that the delivery waits on carries it. */
async function asSibling({ context, state }: Round, member: AnyBatch, at: number): Promise<StoredChange[]> {
  const found = member.change ?? (await approvedFor(context.warehouse, member));
  if (!found) return [];
  const change = { ...found, siblings: undefined, reason: undefined, needsFix: undefined };
  if (state.members?.[at] !== 'hold') return [change];
  const { reason, needsFix } = verdictOf({ ...member, change } as ChangingBatch);
  return [{ ...change, needsFix, reason: `${nameOf(member)} is held too: ${reason}` }];
}

/** The member's change, with what loading the rest of its delivery takes. */
async function withSiblings(round: Round, at: number): Promise<StoredChange> {
  const own = round.members[at]?.change as StoredChange;
  const others = [...round.members.entries()].filter(([index, { files }]) => index !== at && files);
  const siblings = await Promise.all(others.map(([index, member]) => asSibling(round, member, index)));
  const names = others.map(([, member]) => nameOf(member));
  const rest = names.length > 0 ? [`Load ${names.join(', ')} in the same transaction.`] : [];
  return { ...own, actions: [...new Set([...own.actions, ...rest])], siblings: siblings.flat() };
}

/** Ends the round with one member's fate for them all. */
async function endWith(round: Round, at: number): Promise<WorkerState> {
  const { context, state, batch, members } = round;
  const culprit = members[at] as AnyBatch;
  const all = [culprit];
  for (const member of members.toSpliced(at, 1)) {
    const told = all.flatMap(({ outcomes }) => outcomes);
    all.push(await sharing(context, state, member, fateBeside(culprit), told));
  }
  const change = culprit.parked?.standing === 'respells' ? await withSiblings(round, at) : undefined;
  return settle(context, state, batch, all, change && [transitionSql(context.warehouse.dialect, ASKABLE, change)]);
}

/** A view that reads two of the tables is planned again once the first has changed it. */
function afterEvolving({ state, members }: Round, at: number): Standing[] | undefined {
  const objectsOf = (index: number): string[] => members[index]?.change?.plan.objects.map(({ name }) => name) ?? [];
  const meets = (index: number): boolean =>
    index !== at && objectsOf(index).some((name) => objectsOf(at).includes(name));
  return state.members?.map((standing, index) => (standing === 'evolve' && meets(index) ? 'plan' : standing));
}

const BEHIND_LATE = 'Its delivery is older than one that has loaded, and is being put in its place.';

/** Each table's files are compared, then planned for. Unless one is held, each table is altered, and all commit. */
async function advance(round: Round): Promise<WorkerState> {
  const { context, state, batch, members } = round;
  const standings = state.members ?? [];
  const first = (...wanted: Standing[]): number => standings.findIndex((standing) => wanted.includes(standing));
  const send = (member: number, next: WorkerState['next']): WorkerState => ({ ...state, member, next });
  const isJob = (member: number): boolean => members[member]?.running !== undefined;
  // The files that are not late wait for the job that places the others.
  const isLate = (member: AnyBatch): boolean => member.comparison?.placed === true;
  const isBehind = (member: AnyBatch): boolean => !batch.running && members.some(isLate) && !isLate(member);

  const moves: [at: number, move: (at: number) => WorkerState | Promise<WorkerState>][] = [
    [first('stalled'), (at) => settle(context, state, batch, members.slice(at, at + 1))],
    [first('new'), (at) => send(at, isJob(at) ? 'replayed' : 'inspect')],
    [first('failed'), (at) => endWith(round, at)],
    [first('waits'), (at) => endWith(round, at)],
    [first('shown'), (at) => send(at, isJob(at) ? 'replayed' : 'compare')],
    [first('plan'), (at) => send(at, 'plan')],
    [first('held'), (at) => endWith(round, at)],
    [
      first('hold'),
      async (member) => {
        const change = await withSiblings(round, member);
        await writeBatch(context, { ...state, member }, { ...(members[member] as AnyBatch), change });
        return send(member, 'hold');
      },
    ],
    [first('respells'), (at) => endWith(round, at)],
    [first('evolve'), (at) => ({ ...send(at, 'evolve'), members: afterEvolving(round, at) })],
    [first('swap'), (at) => send(at, 'swap')],
    [members.findIndex((member, at) => standings[at] === 'commit' && !isBehind(member)), (at) => send(at, 'commit')],
  ];
  for (const [at, move] of moves) if (at >= 0) return move(at);

  const behind = (member: AnyBatch): Promise<AnyBatch> =>
    sharing(context, state, member, {
      ending: { status: 'waiting', reason: BEHIND_LATE },
      changeId: member.changeId,
      interim: true,
    });
  const parked = await Promise.all(members.map((member) => (member.parked ? member : behind(member))));
  return settle(context, state, batch, parked);
}

/** Sends each of a group's feeds through the other steps in turn, and then commits for them all, or polls that commit. */
export const coordinateGroup = batchStep<TakenBatch>(async (batch, given, context) => {
  const state = given.members ? given : await begin(context, given, batch);
  return state.members ? advance({ context, state, batch, members: await readMembers(context, state) }) : state;
});
