import { useState } from 'preact/hooks';
import type { Approval, ObjectPlan } from '../../../src/model/records.ts';
import type { Fate } from '../parts/status.tsx';

/** What a person has decided about a change so far. None of it reaches the warehouse before approval. */
export interface Choices {
  /** Absent while the suggested pairs stand. */
  renames?: Approval['renames'];
  /** Absent while the file is to load as it is. */
  repairs?: Approval['repairs'];
  drafts: Record<string, string>;
  skip: string[];
}

export const NO_CHOICES: Choices = { drafts: {}, skip: [] };

export type Choose = (change: (choices: Choices) => Choices) => void;

/** They last as long as the tab, so that a look at another view or a reload loses no edit. */
export function useChoices(changeId: string): [Choices, Choose] {
  const key = `driftline-choices-${changeId}`;
  const [choices, setChoices] = useState<Choices>(
    () => JSON.parse(sessionStorage.getItem(key) ?? 'null') ?? NO_CHOICES,
  );
  const choose: Choose = (change) =>
    setChoices((earlier) => {
      const next = change(earlier);
      sessionStorage.setItem(key, JSON.stringify(next));
      return next;
    });
  return [choices, choose];
}

export function approvalOf(
  changeId: string,
  { renames, repairs, drafts, skip }: Choices,
  objects: ObjectPlan[],
): Approval {
  const names = new Set(objects.map(({ name }) => name));
  const ddl = Object.entries(drafts).filter(([name]) => names.has(name) && !skip.includes(name));
  return { changeId, renames, repairs, ddl: Object.fromEntries(ddl), skip: skip.filter((name) => names.has(name)) };
}

export function fateOf({ name, action, shield }: ObjectPlan, { drafts, skip }: Choices = NO_CHOICES): Fate {
  if (skip.includes(name)) return 'left_out';
  if (Object.hasOwn(drafts, name)) return 'edited';
  return action === 'unchanged' && shield ? 'shielded' : action;
}

const BY_NEED: Fate[] = ['needs_review', 'rewritten', 'shielded', 'unchanged'];

/** What most needs a look comes first. A person's own choices do not move anything. */
export function byNeed(objects: ObjectPlan[]): ObjectPlan[] {
  return BY_NEED.flatMap((fate) => objects.filter((object) => fateOf(object) === fate));
}
