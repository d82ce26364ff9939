import { type ColumnType, type Drift, type TypedName, typeLabel } from '../../model/columns.ts';
import { UsageError } from '../../model/errors.ts';
import type { Approval } from '../../model/records.ts';
import { resolveName } from '../../schema/match.ts';
import { inPlace } from '../../schema/values/fit.ts';
import { snowflakeType } from '../../sql/types.ts';
import { holds } from '../diff.ts';
import type { LiveColumn, WantedColumn } from './shape.ts';

export type Pairs = NonNullable<Approval['renames']>;

export interface Retyping extends TypedName {
  from: ColumnType;
  widens: boolean;
}

/** All that stands between a table and its file. Columns have their names from after the renames. */
export interface Difference {
  renames: Pairs;
  added: WantedColumn[];
  dropped: string[];
  retyped: Retyping[];
  /** The columns whose default changes. */
  refilled: WantedColumn[];
  /** The columns that become NOT NULL, and those that stop being so. */
  required: string[];
  relaxed: string[];
  /** Without a column, the comment is the table's. An empty text removes it. */
  comments: { column?: string; text: string }[];
  /** The table's columns afterwards, in order, unless it is created anew. */
  after: TypedName[];
}

export interface Sides {
  live: LiveColumn[];
  wanted: WantedColumn[];
  /** The columns that stay although the file lacks them. */
  kept: string[];
  /** The table's comment, and then each column's, as they are and as they should be. */
  comments: { column?: string; is: string; wanted: string }[];
}

/** A person's pairs under the columns' true names. A pair that an interrupted run has renamed stays in the list. */
export function checkedPairs(
  given: Pairs,
  before: TypedName[],
  { wanted, kept }: Pick<Sides, 'wanted' | 'kept'>,
): Pairs {
  const [old, declared] = [before, wanted].map((columns) => columns.map(({ name }) => name)) as [string[], string[]];
  const gone = old.filter((name) => !declared.includes(name) && !kept.includes(name));
  const fresh = declared.filter((name) => !old.includes(name));
  const pairs: Pairs = [];
  for (const pair of given) {
    const [from, to] = [resolveName(pair.from, gone), resolveName(pair.to, fresh)];
    const refusal = (why: string, choices: string[]): UsageError =>
      new UsageError(`--rename ${pair.from}=${pair.to}: ${why}. Those are: ${choices.join(', ') || 'none'}.`);
    if (!from) throw refusal(`${pair.from} is not one of the columns that would be dropped`, gone);
    if (!to) throw refusal(`${pair.to} is not one of the file's new columns`, fresh);
    gone.splice(gone.indexOf(from), 1);
    fresh.splice(fresh.indexOf(to), 1);
    pairs.push({ from, to });
  }
  return pairs;
}

export function differenceOf({ live: stored, wanted, kept, comments }: Sides, pairs: Pairs): Difference {
  const renames = pairs.filter(({ from }) => stored.some(({ name }) => name === from));
  const live = stored.map((column) => ({
    ...column,
    name: renames.find(({ from }) => from === column.name)?.to ?? column.name,
  }));
  const shared = live.flatMap((is) => wanted.filter(({ name }) => name === is.name).map((to) => ({ is, to })));
  const added = wanted.filter(({ name }) => !live.some((column) => column.name === name));
  const stays = ({ name }: TypedName): boolean => kept.includes(name) || wanted.some((column) => column.name === name);
  const becoming = (nullable: boolean): string[] =>
    shared.filter(({ is, to }) => to.nullable === nullable && is.nullable !== nullable).map(({ to }) => to.name);
  return {
    renames,
    added,
    dropped: live.filter((column) => !stays(column)).map(({ name }) => name),
    retyped: shared
      .filter(({ is, to }) => snowflakeType(is.type) !== snowflakeType(to.type))
      .map(({ is, to }) => ({ name: to.name, type: to.type, from: is.type, widens: holds(to.type, is.type) })),
    refilled: shared.filter(({ is, to }) => is.fill !== to.fill).map(({ to }) => to),
    required: becoming(false),
    relaxed: becoming(true),
    comments: comments
      .filter(({ is, wanted }) => is !== wanted)
      .map(({ column, wanted }) => ({ column, text: wanted })),
    after: [...live.filter(stays), ...added].map(({ name, type }) => ({
      name,
      type: wanted.find((column) => column.name === name)?.type ?? type,
    })),
  };
}

/** The columns that ALTER TABLE cannot give their new definition, so that the table must be built again. */
export function remodelled({ added, retyped, refilled }: Difference): string[] {
  return [
    ...added.filter(({ isComputed }) => isComputed),
    ...retyped.filter(({ from, type, widens }) => !widens || !inPlace(from, type)),
    ...refilled,
  ].map(({ name }) => name);
}

/** The columns whose old definition can take every value that the new one can. */
export function redefinedIn({ refilled, required, relaxed, retyped, renames }: Difference): string[] {
  const others = [...relaxed, ...retyped.map(({ name }) => name)];
  return [...new Set([...refilled.map(({ name }) => name), ...required])]
    .filter((name) => !others.includes(name))
    .map((name) => renames.find(({ to }) => to === name)?.from ?? name);
}

export function driftIn({ renames, added, dropped, retyped }: Difference): Drift[] {
  return [
    ...renames.map(({ from, to }): Drift => ({ kind: 'renamed', column: to, from, to })),
    ...added.map(({ name, type }): Drift => ({ kind: 'added', column: name, to: typeLabel(type) })),
    ...dropped.map((column): Drift => ({ kind: 'missing', column })),
    ...retyped.map(({ name, from, type }): Drift => ({ kind: 'retyped', column: name, ...labels(from, type) })),
  ];
}

/** A label does not show the digits of a second, or which kind of time zone. */
export function labels(from: ColumnType, to: ColumnType): { from: string; to: string } {
  const label = typeLabel(from) === typeLabel(to) ? snowflakeType : typeLabel;
  return { from: label(from), to: label(to) };
}

/** What is done to the table, a sentence each. None means that it matches its file. */
export function actionsIn({
  renames,
  added,
  dropped,
  retyped,
  refilled,
  required,
  relaxed,
  comments,
}: Difference): string[] {
  return [
    ...renames.map(({ from, to }) => `Rename ${from} to ${to}, with its values.`),
    ...added.map(({ name, type }) => `Add ${name} as ${typeLabel(type)}.`),
    ...dropped.map((name) => `Drop ${name}.`),
    ...retyped.map(
      ({ name, from, type }) => `Change ${name} from ${labels(from, type).from} to ${labels(from, type).to}.`,
    ),
    ...refilled.map(({ name, fill }) =>
      fill ? `Set the default of ${name} to ${fill}.` : `Remove the default of ${name}.`,
    ),
    ...required.map((name) => `Make ${name} NOT NULL.`),
    ...relaxed.map((name) => `Allow NULL in ${name}.`),
    ...comments.map(({ column = 'the table', text }) => `${text ? 'Set' : 'Remove'} the comment on ${column}.`),
  ];
}
