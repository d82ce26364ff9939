import { senderOf } from '../../feeds/path-values.ts';
import { placesOf } from '../../ledger/loads.ts';
import { byPlace, type Place } from '../../model/order.ts';
import { covers, type GivenRepair, isPathOf, type StandingRepair } from '../../model/repair.ts';
import { senderKey } from '../../model/scope.ts';
import { settingsByName } from '../../schema/match.ts';
import type { CompareInputs } from '../inputs.ts';

export const placeOf = ({ file, arrivedAt }: Place): Place => ({ file, arrivedAt });

/** What it takes to tell which files the settings' repairs name. */
type Declaring = Pick<CompareInputs, 'warehouse' | 'feed'> & {
  files: Place[];
  known: { name: string }[];
  replayed?: { fresh?: boolean };
};

/** The repairs in the settings, but for those that were approved first. One whose first file has not come is left out. */
async function declared(
  { warehouse, feed, files, known, replayed }: Declaring,
  stored: StandingRepair[],
): Promise<StandingRepair[]> {
  const given = [
    ...settingsByName(
      feed.columns,
      known.map(({ name }) => name),
    ),
  ].flatMap(([column, { repairs = [] }]) => repairs.map((repair) => ({ column, ...repair })));
  const isUndone = ({ column, from }: (typeof given)[number]): boolean =>
    replayed?.fresh === false && stored.some((one) => one.undone && one.column === column && isPathOf(from, one.from));
  const named = given.filter((repair) => !isUndone(repair));
  if (named.length === 0) return [];
  const paths = named.flatMap(({ from, until }) => (until ? [from, until] : [from]));
  const places = [...(await placesOf(warehouse, feed.name, paths)), ...files.map(placeOf)].sort(byPlace);
  return named.flatMap(({ column, sql, from, until }) => {
    // A sender may use one name for every file, and then only the approval knows which of them was meant.
    const twin = stored.find((one) => !one.undone && one.column === column && isPathOf(from, one.from));
    const first = twin?.from ?? places.find((place) => isPathOf(from, place));
    const last =
      until === undefined || isPathOf(until, twin?.until)
        ? twin?.until
        : places.findLast((place) => isPathOf(until, place));
    return first
      ? { column, sql, from: first, until: last, spared: twin?.spared, scope: senderOf(feed, first.file) }
      : [];
  });
}

/** The approved repairs and then the declared ones, which win a tie. */
export async function allRepairs(inputs: Declaring, stored: StandingRepair[]): Promise<StandingRepair[]> {
  return [...stored.filter(({ undone }) => !undone), ...(await declared(inputs, stored))];
}

/** For each column, the repair that began last of those that cover a file, or any of a delivery's parts. */
export function repairsAt(all: StandingRepair[], parts: Place[]): StandingRepair[] {
  const covering = all.filter((repair) => parts.some((place) => covers(repair, place)));
  return [
    ...new Map(covering.sort((a, b) => byPlace(a.from, b.from)).map((repair) => [repair.column, repair])).values(),
  ];
}

/** The stored repairs, with those of these columns ended at the file `last`, or only paused for the file `spared`. */
export function ended(
  stored: StandingRepair[],
  ending: StandingRepair[],
  last: Place,
  spared?: Place,
): StandingRepair[] {
  const isEnding = (one: StandingRepair): boolean =>
    ending.some(({ column, scope }) => column === one.column && senderKey(scope) === senderKey(one.scope)) &&
    !one.undone &&
    !one.until;
  // One from the settings is stored now, since they say nothing of its end.
  const all = [
    ...stored,
    ...ending.filter((one) => !stored.some((other) => isEnding(other) && other.from.file === one.from.file)),
  ];
  const end = (one: StandingRepair): StandingRepair =>
    spared
      ? { ...one, spared: [...(one.spared ?? []), { from: placeOf(spared), until: placeOf(spared) }] }
      : { ...one, until: placeOf(last) };
  return all.map((one) => (isEnding(one) ? end(one) : one));
}

export function isSameRepair(a: GivenRepair, b: GivenRepair): boolean {
  return a.column === b.column && a.sql === b.sql;
}
