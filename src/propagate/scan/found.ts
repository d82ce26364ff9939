import type { StoredChange } from '../../ledger/changes.ts';
import { type Drift, type TypedName, typeLabel } from '../../model/columns.ts';
import { UsageError } from '../../model/errors.ts';
import type { Approval, TableEdit } from '../../model/records.ts';
import { resolveName } from '../../schema/match.ts';
import { type Baseline, differing } from './baseline.ts';

/** A change is recorded before its DDL runs, so it may be this much older than a baseline that does not show it. */
const OVERLAP_MILLISECONDS = 60 * 60 * 1000;

/** `columns`, with those called `names` as `source` has them: retyped, absent, or back in their place. */
function taking(columns: TypedName[], names: string[], source: TypedName[]): TypedName[] {
  const result = columns.flatMap((column) =>
    names.includes(column.name) ? (source.find(({ name }) => name === column.name) ?? []) : column,
  );
  for (const [index, column] of source.entries()) {
    if (!names.includes(column.name) || result.some(({ name }) => name === column.name)) continue;
    const earlier = new Set(source.slice(0, index).map(({ name }) => name));
    result.splice(result.findLastIndex(({ name }) => earlier.has(name)) + 1, 0, column);
  }
  return result;
}

/** The baseline, brought up to date with the changes that Driftline has made or dealt with since. Newest come first. */
export function expectedColumns(baseline: Baseline, live: TypedName[], changes: StoredChange[]): TypedName[] {
  const since = Date.parse(baseline.takenAt) - OVERLAP_MILLISECONDS;
  const moved = differing(baseline.columns, live);
  const isDone = ({ status, origin, unfinished }: StoredChange): boolean =>
    unfinished || status === 'applied' || status === 'rolled_back' || (origin === 'scan' && status === 'rejected');
  return changes
    .filter(({ edit }) => edit.after.length > 0)
    .filter(
      (change) => isDone(change) && (change.unfinished || Date.parse(change.decidedAt ?? change.createdAt) >= since),
    )
    .reduceRight((columns, { edit, undo }) => {
      const names = differing(edit.before, edit.after).filter((name) => moved.includes(name));
      return taking(columns, names, (undo?.inverse ?? edit).after);
    }, baseline.columns);
}

/** The table as it would be today without an edit, whatever else has happened to it since. */
export function without(edit: TableEdit, live: TypedName[]): TypedName[] {
  return taking(live, differing(edit.before, edit.after), edit.before);
}

/** A person's pairs, checked against the columns that have gone and come, and spelled as the table spells them. */
export function renamedIn(edit: TableEdit, given: Approval['renames'] = []): TableEdit['renamed'] {
  const drift = driftOf({ ...edit, renamed: undefined });
  const [gone = [], come = []] = ['missing', 'added'].map((wanted) =>
    drift.flatMap(({ kind, column }) => (kind === wanted ? column : [])),
  );
  const pairs = given.map((pair) => {
    const take = (name: string, free: string[], what: string): string => {
      const found = resolveName(name, free);
      if (found) return free.splice(free.indexOf(found), 1).join();
      throw new UsageError(
        `--rename ${pair.from}=${pair.to}: ${name} is not a column that the table has ${what}. Those are: ${free.join(', ') || 'none'}.`,
      );
    };
    return { from: take(pair.from, gone, 'lost'), to: take(pair.to, come, 'gained') };
  });
  return pairs.length > 0 ? pairs : undefined;
}

export function driftOf({ before, after, renamed = [] }: TableEdit): Drift[] {
  return differing(before, after).flatMap((column): Drift | [] => {
    const pair = renamed.find(({ from, to }) => column === from || column === to);
    if (pair) return column === pair.to ? { kind: 'renamed', column, ...pair } : [];
    const [from, to] = [before, after].map((columns) => columns.find(({ name }) => name === column)?.type);
    const kind = !from ? 'added' : !to ? 'missing' : 'retyped';
    return { kind, column, from: from && typeLabel(from), to: to && typeLabel(to) };
  });
}

export function actionsOf(drift: Drift[]): string[] {
  return drift.map(({ kind, column, from, to }) => {
    if (kind === 'renamed') return `Read ${to} in place of ${from} downstream, under the old name.`;
    if (kind === 'missing') return `Take ${column} out of what is downstream.`;
    return kind === 'added'
      ? `Carry ${column} downstream.`
      : `Refresh what is downstream of ${column}, which is now ${to}.`;
  });
}
