// The live table beside the work table, and which of their rows and columns a job may change.
import { keyDigest } from '../../ledger/replaced.ts';
import { among } from '../../ledger/rows.ts';
import { reachOf, replayedIds } from '../../ledger/work-table.ts';
import type { Column, TypedName } from '../../model/columns.ts';
import { type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import type { Feed } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { listOf, sameKey } from '../commit/modes/plan.ts';
import { differs, retypes } from '../compare/table-edit.ts';
import type { ReplayPlan } from './plan.ts';

export interface Sides {
  dialect: Dialect;
  feed: Feed;
  plan: ReplayPlan;
  work: ObjectName;
  /** The live table's columns, and the work table's, which start with those. */
  before: Column[];
  after: TypedName[];
  /** The table records which file wrote each row. */
  managed: boolean;
  without: string[];
  /** The columns of the key or the slices. */
  unit: TypedName[];
  /** Columns that no file fills, but a person, another process or a default. */
  unfed: string[];
  /** The columns whose values the job may change. */
  written: TypedName[];
}

export function named({ after }: Pick<Sides, 'after'>, names: string[]): TypedName[] {
  return after.filter(({ name }) => names.includes(name));
}

export function keysOf({ plan, unit }: Sides): TypedName[] {
  return strategyOf(plan.layout).unit === 'key' ? unit : [];
}

/** Whether all of a load's rows in a slice, or in the table, come and go together. */
export function goesByLoad(sides: Sides): boolean {
  return sides.plan.reach === 'loads' || (sides.plan.reach === 'units' && keysOf(sides).length === 0);
}

/** What tells one row from the others, if anything does. */
export function identityOf(sides: Sides): TypedName[] {
  const { plan, unit, managed } = sides;
  if (!managed) return [];
  if (goesByLoad(sides)) return [...(plan.reach === 'units' ? unit : []), ...named(sides, ['_LOAD_ID'])];
  const [keys, origin] = [keysOf(sides), ['_LOAD_ID', '_SOURCE_ROW']];
  if (keys.length === 0) return named(sides, origin);
  return strategyOf(plan.layout).keepsVersions ? [...keys, ...named(sides, ['_VALID_FROM', ...origin])] : keys;
}

/** The loads whose units a repair is confined to. A unit that changes its type has other digests on the two sides. */
export function moversOf({ plan, unit, before, after, managed }: Sides): string[] | undefined {
  if (!managed) return undefined;
  return retypes({ before, after }).some(({ name }) => unit.some((one) => one.name === name)) ? undefined : plan.movers;
}

/** Whether the row `T` is of a unit that the job's files touch. */
export function isTouched({ dialect, plan, work, unit }: Sides): string {
  if (plan.movers && unit.length === 0) return `T.${among(dialect, '_LOAD_ID', plan.movers)}`;
  return `${keyDigest(dialect, unit, 'T')} IN (SELECT "_KEY" FROM ${qualified(reachOf(work))})`;
}

/** Whether the row `T` is within the job's reach. */
export function isReached(sides: Sides): string {
  const { dialect, plan, work, managed, without } = sides;
  if (plan.reach === 'units') return isTouched(sides);
  if (!managed) return plan.reach === 'loads' ? 'FALSE' : 'TRUE';
  const theirs = [
    ...(plan.files > 0 ? [`T."_LOAD_ID" IN (${replayedIds(dialect, work)})`] : []),
    among(dialect, '_LOAD_ID', without),
  ];
  return `(T."_LOAD_ID" IS NOT NULL AND (${theirs.join(' OR ')}))`;
}

/** The live columns whose values a job matches on or converts. A mask on any other only makes rows seem to differ. */
export function liveColumnsRead({ before, after, unit }: Sides): string[] {
  const own = before.filter(({ name }) => isOwnColumn(name));
  return [...own, ...unit, ...retypes({ before, after })].map(({ name }) => name);
}

/** A live value in the type that its column is to have, or NULL if it has no place there. */
export function converted(dialect: Dialect, { name, type: from }: TypedName, to: TypedName['type']): string {
  const text = from.kind === 'text' ? quote(name) : dialect.toText(quote(name), from);
  if (to.kind === 'text') return text;
  return from.kind === 'text' ? dialect.tryCast(text, to) : `CAST(${quote(name)} AS ${dialect.type(to)})`;
}

/** The live table with the columns that it is to have, which like the work table's have no collation. */
export function liveAsAfter({ dialect, feed, before, after }: Sides): string {
  const values = after.map(({ name, type }, index) => {
    const old = before[index];
    const value = !old
      ? `CAST(NULL AS ${dialect.type(type)})`
      : differs(old.type, type)
        ? converted(dialect, old, type)
        : old.collation
          ? dialect.toText(quote(name), type)
          : quote(name);
    return `${value} AS ${quote(name)}`;
  });
  return `(SELECT ${values.join(', ')} FROM ${qualified(feed.target)})`;
}

/** A SELECT of the work table's rows that are within reach. A key whose live row is not keeps that row. */
export function arrivingRows(sides: Sides): string {
  const [work, keys] = [qualified(sides.work), keysOf(sides)];
  if (sides.plan.reach === 'units') return `SELECT * FROM ${work} AS T WHERE ${isReached(sides)}`;
  if (keys.length === 0) return `SELECT * FROM ${work}`;
  const carried = `SELECT DISTINCT ${listOf(keys)}, TRUE AS "_HIT" FROM ${liveAsAfter(sides)} AS T WHERE NOT ${isReached(sides)}`;
  return `SELECT W.* FROM ${work} AS W LEFT JOIN (${carried}) AS C ON ${sameKey(keys, 'W', 'C')} WHERE C."_HIT" IS NULL`;
}
