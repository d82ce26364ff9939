import type { TypedName } from '../../model/columns.ts';
import type { Hold, Remedy } from '../../model/hold.ts';
import { blocker } from '../../model/hold.ts';
import { displayName, parseName } from '../../model/object-names.ts';
import type { Plan, Shape, TracedColumn } from '../../model/plan.ts';
import type { ObjectPlan } from '../../model/records.ts';
import type { Dependant } from '../../sql/lineage.ts';
import { distinct, UNKNOWN_COLUMNS } from '../../sql/resolve/model.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import { holdFinding } from '../../wording/holds.ts';
import type { Impact } from '../proof/impact.ts';
import { wholeDaysIn } from '../proof/new-types.ts';
import { pinnedIfOutgrown } from './outgrown.ts';
import { ParsedView, type Verdict } from './parsed-view.ts';
import { underNewNames } from './renamed.ts';

/** An object as it comes up for a decision. */
export interface Case {
  dependant: Dependant;
  /** Its definition in the warehouse, and the same under the new names of any renamed columns. */
  stored: string;
  text: string;
  /** Why it cannot be replaced. */
  obstacle?: string;
  followsStar?: boolean;
  /** It reads `text`, but with the stars spelled out if the tables have outgrown them. */
  parsed: ParsedView | Unreadable;
}

export interface Decision extends Omit<ObjectPlan, 'name' | 'before'> {
  /** The definition that it has after the change, if the proof has seen it. */
  verdict?: Verdict;
  holds?: Hold[];
  /** Holds that the approval has lifted. */
  accepted?: Hold[];
  hazard?: string;
}

/** The decision for a person's DDL that is not taken. */
export function refusedDdl(object: string, ddl: string, finding: string, ...remedies: Remedy[]): Decision {
  const hold = blocker('ddl-refused', object, finding, ...remedies);
  return { action: 'needs_review', engine: 'person', reason: holdFinding(hold), after: ddl, holds: [hold] };
}

export type Decide = (next: Case) => Promise<Decision>;

function hasAllNames(columns: TracedColumn[]): boolean {
  return columns.every(({ name, unnamed }) => name !== UNKNOWN_COLUMNS && !unnamed);
}

/** The columns under the names that the warehouse gives them, where the text alone does not tell. */
function underRealNames(columns: TracedColumn[], real: TypedName[] | undefined): TracedColumn[] {
  if (!real || hasAllNames(columns)) return columns;
  const inputs = distinct(columns.flatMap((column) => (hasAllNames([column]) ? [] : column.inputs)));
  return real.map(({ name }) => columns.find((column) => column.name === name && !column.unnamed) ?? { name, inputs });
}

/** Columns that only one side has count as carried, so that stars downstream are pinned against them. */
function markStrangers(columns: TracedColumn[], others: TracedColumn[]): TracedColumn[] {
  return columns.map((column) =>
    others.some(({ name }) => name === column.name) ? column : { ...column, carried: column.carried ?? column.name },
  );
}

export async function shapeOf(
  impact: Impact,
  { dependant, parsed }: Pick<Case, 'dependant' | 'parsed'>,
  { verdict, forced }: Decision,
): Promise<Shape | undefined> {
  const known = parsed instanceof Unreadable ? undefined : parsed.old.root.columns;
  const real = known && hasAllNames(known) ? undefined : await impact.describe(dependant.key);
  const byName = real?.map(({ name }) => ({ name, inputs: [name] }));
  const whole = parsed instanceof Unreadable ? [] : wholeDaysIn(parsed);
  const marked = known?.map((column) => (whole.includes(column.name) ? { ...column, wholeDays: true } : column));
  const before = marked ? underRealNames(marked, real) : byName;
  if (!before) return undefined;
  if (!verdict?.reading) return { before, after: before, types: { before: real, after: real } };
  const after = underRealNames(verdict.reading.root.columns, verdict.types);
  const types = { before: parsed instanceof Unreadable ? real : parsed.oldTypes, after: verdict.types };
  if (!forced && !verdict.departure?.changesColumns) return { before, after, types };
  // A rollback takes away what a person added. A person's own DDL may take away nothing that is read downstream.
  return {
    before: impact.isRollback ? markStrangers(before, after) : before,
    after: markStrangers(after, before),
    types,
    redefined: true,
  };
}

async function hazardsOf(impact: Impact, objects: ObjectPlan[]): Promise<string[]> {
  const isReplaced = ({ action, shield, evolves }: ObjectPlan): boolean =>
    (action === 'rewritten' && !evolves) || shield !== undefined;
  const replaced = objects.filter(isReplaced).map(({ name }) => name);
  const renewed = new Set([...replaced, ...(impact.edit.rebuilds ? [impact.table] : [])]);
  const refreshes = objects.flatMap((object) => {
    const cause = object.reads?.find((source) => renewed.has(source));
    if (cause) renewed.add(object.name);
    if (object.kind === 'view' || !renewed.has(object.name)) return [];
    const why = isReplaced(object) ? 'it is replaced' : `${cause} changes under it`;
    return `The ${object.kind} ${object.name} will refresh in full, because ${why}.`;
  });
  const streamed = renewed.size > 0 ? await impact.catalog.withStreams([...renewed].map(parseName)) : [];
  return [
    ...refreshes,
    ...streamed.map((name) => `A stream on ${displayName(name)} will go stale, and must be created again.`),
  ];
}

async function openView(impact: Impact, dependant: Dependant, stored: string): Promise<Pick<Case, 'text' | 'parsed'>> {
  try {
    const text = await underNewNames(impact, dependant, stored);
    const parsed = await ParsedView.open(impact, dependant, text);
    const pinned = await pinnedIfOutgrown(parsed);
    return { text, parsed: pinned === undefined ? parsed : await ParsedView.open(impact, dependant, pinned) };
  } catch (error) {
    if (error instanceof Unreadable) return { text: stored, parsed: error };
    throw error;
  }
}

/**
 * Decides each object in turn, against the shapes of those before it. `texts` holds definitions to start from in the
 * place of the current ones.
 */
export async function walk(
  impact: Impact,
  dependants: Dependant[],
  decide: Decide,
  texts?: Map<string, string>,
): Promise<Plan> {
  const plan: Plan = { objects: [], hazards: [], holds: [] };
  for (const dependant of dependants) {
    const { key, object, reads } = dependant;
    const current = await impact.catalog.definitionOf(object);
    const { obstacle, followsStar } = current;
    const stored = texts?.get(key) ?? current.text;
    const next = { dependant, stored, obstacle, followsStar, ...(await openView(impact, dependant, stored)) };
    const decision = await decide(next);
    impact.shapes.set(key, await shapeOf(impact, next, decision));
    const { verdict, holds = [], accepted = [], hazard, ...fate } = decision;
    plan.objects.push({ name: key, ...fate, before: stored, kind: object.kind, reads, owner: object.owner });
    plan.holds.push(...holds);
    if (hazard) plan.hazards.push(hazard);
    if (accepted.length > 0) plan.accepted = [...(plan.accepted ?? []), ...accepted];
  }
  return { ...plan, hazards: [...plan.hazards, ...(await hazardsOf(impact, plan.objects))] };
}
