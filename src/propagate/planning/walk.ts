import type { ObjectPlan } from '../../ledger/records.ts';
import type { TypedName } from '../../schema/types.ts';
import { displayName, parseName } from '../../warehouse/names.ts';
import type { Dependant } from '../lineage.ts';
import type { Plan } from '../plan.ts';
import { type Column, distinct, UNKNOWN_COLUMNS } from '../resolve/model.ts';
import { Unreadable } from '../syntax/tokens.ts';
import { pinnedIfOutgrown } from './outgrown.ts';
import { Subject, type Verdict } from './subject.ts';
import type { Shape, Survey } from './survey.ts';

/** An object as it comes up for a decision. */
export interface Case {
  dependant: Dependant;
  text: string;
  /** Why it cannot be replaced. */
  obstacle?: string;
  /** It reads `text`, but with the stars spelled out if the tables have outgrown them. */
  subject: Subject | Unreadable;
}

export interface Decision extends Omit<ObjectPlan, 'name' | 'before'> {
  /** The definition that it has after the change, if the proof has seen it. */
  verdict?: Verdict;
  holds?: string[];
}

export type Decide = (next: Case) => Promise<Decision>;

function hasAllNames(columns: Column[]): boolean {
  return columns.every(({ name, unnamed }) => name !== UNKNOWN_COLUMNS && !unnamed);
}

/** The columns under the names that the warehouse gives them, where the text alone does not tell. */
function underRealNames(columns: Column[], real: TypedName[] | undefined): Column[] {
  if (!real || hasAllNames(columns)) return columns;
  const inputs = distinct(columns.flatMap((column) => (hasAllNames([column]) ? [] : column.inputs)));
  return real.map(({ name }) => columns.find((column) => column.name === name && !column.unnamed) ?? { name, inputs });
}

/** Columns that only one side has count as carried, so that stars downstream are pinned against them. */
function markStrangers(columns: Column[], others: Column[]): Column[] {
  return columns.map((column) =>
    others.some(({ name }) => name === column.name) ? column : { ...column, carried: column.carried ?? column.name },
  );
}

export async function shapeOf(
  survey: Survey,
  { dependant, subject }: Case,
  { verdict, forced }: Decision,
): Promise<Shape | undefined> {
  const known = subject instanceof Unreadable ? undefined : subject.old.root.columns;
  const real = known && hasAllNames(known) ? undefined : await survey.describe(dependant.key);
  const byName = real?.map(({ name }) => ({ name, inputs: [name] }));
  const before = known ? underRealNames(known, real) : byName;
  if (!before) return undefined;
  if (!verdict?.reading) return { before, after: before, types: { before: real, after: real } };
  const after = underRealNames(verdict.reading.root.columns, verdict.types);
  const types = { before: subject instanceof Unreadable ? real : subject.oldTypes, after: verdict.types };
  if (!forced) return { before, after, types };
  // A rollback takes away what a person added. A person's own DDL may take away nothing that is read downstream.
  return {
    before: survey.isRollback ? markStrangers(before, after) : before,
    after: markStrangers(after, before),
    types,
    redefined: true,
  };
}

async function hazardsOf(survey: Survey, objects: ObjectPlan[]): Promise<string[]> {
  const isReplaced = ({ action, shield }: ObjectPlan): boolean => action === 'rewritten' || shield !== undefined;
  const replaced = objects.filter(isReplaced).map(({ name }) => name);
  const renewed = new Set([...replaced, ...(survey.edit.rebuilds ? [survey.table] : [])]);
  const refreshes = objects.flatMap((object) => {
    const cause = object.reads?.find((source) => renewed.has(source));
    if (cause) renewed.add(object.name);
    if (object.kind === 'view' || !renewed.has(object.name)) return [];
    const why = isReplaced(object) ? 'it is replaced' : `${cause} changes under it`;
    return `The ${object.kind} ${object.name} will refresh in full, because ${why}.`;
  });
  const streamed = renewed.size > 0 ? await survey.catalog.withStreams([...renewed].map(parseName)) : [];
  return [
    ...refreshes,
    ...streamed.map((name) => `A stream on ${displayName(name)} will go stale, and must be created again.`),
  ];
}

async function openSubject(survey: Survey, dependant: Dependant, text: string): Promise<Subject> {
  const subject = await Subject.open(survey, dependant, text);
  const pinned = await pinnedIfOutgrown(subject);
  return pinned === undefined ? subject : Subject.open(survey, dependant, pinned);
}

/**
 * Decides each object in turn, against the shapes of those before it. `texts` holds definitions to start from in the
 * place of the current ones.
 */
export async function walk(
  survey: Survey,
  dependants: Dependant[],
  decide: Decide,
  texts?: Map<string, string>,
): Promise<Plan> {
  const plan: Plan = { objects: [], hazards: [], holds: [] };
  for (const dependant of dependants) {
    const { key, object, reads } = dependant;
    const current = await survey.catalog.definitionOf(object);
    const text = texts?.get(key) ?? current.text;
    const subject = await openSubject(survey, dependant, text).catch((error) =>
      error instanceof Unreadable ? error : Promise.reject(error),
    );
    const next = { dependant, text, subject, obstacle: current.obstacle };
    const decision = await decide(next);
    survey.shapes.set(key, await shapeOf(survey, next, decision));
    const { verdict, holds = [], ...fate } = decision;
    plan.objects.push({ name: key, ...fate, before: text, kind: object.kind, reads, owner: object.owner });
    plan.holds.push(...holds);
  }
  return { ...plan, hazards: await hazardsOf(survey, plan.objects) };
}
