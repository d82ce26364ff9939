import { stretchesAfter } from '../../ledger/senders.ts';
import { messageOf, SqlError } from '../../model/errors.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import type { GivenRepair, StandingRepair } from '../../model/repair.ts';
import { shorten } from '../../model/text.ts';
import { resolveName } from '../../schema/match.ts';
import { fileColumns } from './columns.ts';
import { type Reading, repaired, sourcesOf } from './repair-stage.ts';
import { allRepairs, ended, isSameRepair, placeOf, repairsAt } from './repair-standing.ts';

/** A file with the repairs that cover it. */
export interface Repaired extends Reading {
  sent: Reading;
  applied: StandingRepair[];
  /** Those of them that this approval makes. */
  fresh: StandingRepair[];
  /** Those that read a column which the file does not have. */
  unused: StandingRepair[];
  /** What the feed remembers once the file has loaded. */
  stored: StandingRepair[];
  /** If the approval makes or ends a repair, the first later file that has loaded already. It stays as it is. */
  passedBy?: { id: string; file: string };
  /** The first file of the stage that other repairs cover. */
  oddFile?: number;
  fault?: Hold;
}

function faultOf({ column, sql, change }: GivenRepair & { change?: string }, isFresh: boolean, why: string): Hold {
  const mend = isFresh
    ? `Approve with another: --repair "${column}=SQL"`
    : change
      ? `Roll back ${change}, or ask for a corrected file`
      : 'Correct it in driftline.yml, and approve';
  return blocker('repair-fails', column, `the repair ${column} = ${shorten(sql, 200)} ${why}`, byHand(mend));
}

export async function applyRepairs(sent: Reading): Promise<Repaired> {
  const { inputs, names } = sent;
  const { history, approval, state, files, together, known, memory } = inputs;
  const remembered = history.feedMemory.repairs ?? [];
  const standing = await allRepairs(inputs, remembered);
  const parts = together ? files : [state];
  const covering = repairsAt(standing, parts);
  const ending = covering.filter(({ column }) => approval?.ends?.includes(column));
  const columns = known.map(({ name }) => name);
  const decides = ending.length > 0 || Boolean(approval?.repairs?.length);
  const passed = decides && history.newer ? await stretchesAfter(inputs.warehouse, inputs.feed, state) : [];
  const spared = passed.length > 0 ? passed.map(({ from, until }) => ({ from, until })) : undefined;
  const fresh: StandingRepair[] = (approval?.repairs ?? [])
    .map(({ column, sql }) => ({
      column: resolveName(column, columns) ?? column,
      sql,
      from: placeOf(state),
      spared,
      scope: state.scope,
      change: approval?.changeId,
    }))
    .filter((repair) => !covering.some((other) => isSameRepair(repair, other)));
  const due = repairsAt([...covering.filter((repair) => !ending.includes(repair)), ...fresh], parts);
  const applied = due.filter((repair) => sourcesOf(repair, names));
  const differsFromFirst = (repairs: StandingRepair[]): boolean =>
    repairs.length !== covering.length || repairs.some((repair) => !covering.includes(repair));
  const odd = together ? -1 : files.findIndex((file) => differsFromFirst(repairsAt(standing, [file])));
  const result: Repaired = {
    ...sent,
    sent,
    applied,
    fresh,
    unused: due.filter((repair) => !applied.includes(repair)),
    stored: [
      ...(ending.length > 0 ? ended(remembered, ending, memory.last ?? state, spared && state) : remembered),
      ...fresh,
    ],
    passedBy: passed[0] && { id: passed[0].first, file: passed[0].from.file },
    oddFile: odd < 0 ? undefined : odd,
  };

  const stranger = fresh.find(({ column }) => !columns.includes(column));
  if (stranger) return { ...result, fault: faultOf(stranger, true, 'is for a column that the feed does not have') };
  const blind = fresh.find((repair) => !applied.includes(repair));
  if (blind)
    return {
      ...result,
      fault: faultOf(blind, true, `reads a column that the file does not have: it has ${names.join(', ')}`),
    };
  const isHashed = (repair: GivenRepair): boolean =>
    [names.indexOf(repair.column), ...(sourcesOf(repair, names) ?? [])].some((index) =>
      inputs.layout.protection?.hashed.includes(index),
    );
  const hashed = applied.find(isHashed);
  if (hashed)
    return { ...result, fault: faultOf(hashed, fresh.includes(hashed), 'cannot work on a column that is hashed') };
  const [first] = [...fresh, ...applied];
  if (!first) return result;
  try {
    return { ...result, ...(await repaired(sent, fileColumns(inputs, names), applied)) };
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const why = `${applied.length > 1 ? 'or another ' : ''}fails on this file: ${shorten(messageOf(error).replace(/\s+/g, ' '), 300)}`;
    return { ...result, fault: faultOf(first, fresh.length > 0, why) };
  }
}
