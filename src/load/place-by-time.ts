// A file whose `asOf` column dates it before one that has loaded is late, whenever it came.
import { partSiblings } from '../feeds/feed-of.ts';
import { timedLoads } from '../ledger/senders.ts';
import { byHand, type Hold, question } from '../model/hold.ts';
import { isBefore } from '../model/order.ts';
import { senderKey } from '../model/scope.ts';
import { strategyOf } from '../model/strategy.ts';
import type { CompareInputs } from './inputs.ts';
import { inOneOrder } from './repeats.ts';

/** Leaves room for older files still. */
const ROOM = 2 ** 16;

export interface Misplaced {
  holds: Hold[];
  /** The time under which the file takes its place, if there is one between its neighbours. */
  arrivedAt?: string;
  /** In a batch, the first file that is out of order. */
  oddFile?: number;
}

function firstOutOfOrder({ files }: CompareInputs): number {
  const times = new Map<string, string | undefined>();
  return files.findIndex(({ scope, asOf = '', after }) => {
    const before = times.get(senderKey(scope)) ?? after ?? '';
    times.set(senderKey(scope), asOf);
    return asOf !== '' && asOf < before;
  });
}

export async function findMisplaced(inputs: CompareInputs): Promise<Misplaced | undefined> {
  const { warehouse, config, feed, state, files, together, history, replayed, table } = inputs;
  const { asOf } = state;
  if (!feed.asOf || !asOf || !table || replayed || history.emptied || !strategyOf(feed).isOrdered) return undefined;
  const odd = firstOutOfOrder(inputs);
  if (files.length > 1 && !together) return odd < 0 ? undefined : { holds: [], oddFile: odd };
  if (odd < 0 && !history.newer) return undefined;

  const siblings = partSiblings(config, feed.name);
  const timed = (await timedLoads(warehouse, feed, state.scope)).filter((load) => !siblings.includes(load.feed));
  const loads = inOneOrder(config, feed, history.feedMemory, state.scope, timed);
  const earlier = loads.findLast((load) => load.asOf < asOf || (load.asOf === asOf && isBefore(load, state)));
  const later = loads.find((load) => load.asOf > asOf);
  const fits = (arrivedAt: string): boolean =>
    (!earlier || isBefore(earlier, { ...state, arrivedAt })) && (!later || isBefore({ ...state, arrivedAt }, later));
  if (fits(state.arrivedAt)) return undefined;
  const [from = 0, to = 0] = [earlier, later].map((load) => load && Date.parse(load.arrivedAt));
  const tries = !later ? [from + 1] : !earlier ? [to - ROOM] : [Math.floor((from + to) / 2), to];
  const other = later && !isBefore(state, later) ? later : earlier;
  const finding = `its ${feed.asOf} is ${asOf}, and ${other?.file}, at ${other?.asOf}, has loaded on the wrong side of it. Approval loads it in the order of arrival`;
  return {
    holds: [
      question(
        'older-file',
        'asOf',
        finding,
        byHand('To keep their order, unload the later files, and load them all again'),
      ),
    ],
    arrivedAt: tries.map((time) => new Date(time).toISOString()).find(fits),
  };
}
