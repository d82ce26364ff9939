import { useState } from 'preact/hooks';
import type { Approval, Change, ObjectPlan } from '../../../src/model/records.ts';
import type { ChangeView } from '../../server/changes.ts';
import type { Fate } from '../parts/status.tsx';

/** What a person has decided about a change so far. None of it reaches the warehouse before approval. */
export interface Choices {
  /** Absent while the suggested pairs stand. */
  renames?: Approval['renames'];
  /** Absent while the file is to load as it is. */
  repairs?: Approval['repairs'];
  drafts: Record<string, string>;
  /** The last draft of each object that passed a check. */
  proven: Record<string, string>;
  skip: string[];
}

export const NO_CHOICES: Choices = { drafts: {}, proven: {}, skip: [] };

export type Choose = (change: (choices: Choices) => Choices) => void;

/** What moves when anyone decides the change. A held one may be planned again, and its choices still stand. */
export function stageOf({ change: { status, decidedAt }, shown }: ChangeView): string {
  if (status === 'pending' || status === 'failed') return 'open';
  return JSON.stringify([status, decidedAt, status === 'applied' && shown.plan]);
}

/** They last as long as the tab, so that a look at another view or a reload loses no edit, but only for one stage. */
export function useChoices(changeId: string, stage: string): [choices: Choices, choose: Choose, wereDropped: boolean] {
  const key = `driftline-choices-${changeId}`;
  const [kept, setKept] = useState<{ stage: string; choices: Choices } | null>(() =>
    JSON.parse(sessionStorage.getItem(key) ?? 'null'),
  );
  const current = (of: typeof kept): Choices => (of?.stage === stage ? of.choices : NO_CHOICES);
  const choose: Choose = (change) =>
    setKept((earlier) => {
      const choices = change(current(earlier));
      const next = choices === NO_CHOICES ? null : { stage, choices };
      sessionStorage.setItem(key, JSON.stringify(next));
      return next;
    });
  return [current(kept), choose, kept !== null && kept.stage !== stage];
}

/** The choices that the page is planned under: all but the drafts that have not passed a check. */
export function settledOf(changeId: string, { renames, repairs, drafts, proven, skip }: Choices): Approval | undefined {
  const ddl = Object.entries(drafts).filter(([name, text]) => proven[name] === text && !skip.includes(name));
  const hasAny = renames || repairs || ddl.length + skip.length > 0;
  return hasAny ? { changeId, renames, repairs, ddl: Object.fromEntries(ddl), skip } : undefined;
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

const TENSES: Record<Change['status'], Partial<Record<Fate, Fate>>> = {
  pending: { rewritten: 'to_rewrite', shielded: 'to_shield' },
  failed: { rewritten: 'to_rewrite', shielded: 'to_shield' },
  rejected: { rewritten: 'not_applied', shielded: 'not_applied', needs_review: 'not_applied' },
  rolled_back: { rewritten: 'restored' },
  applied: {},
};

/** A plan says what approval does. Until then that is still to be done, and for a declined change it never was. */
export function fateUnder(status: Change['status'], fate: Fate): Fate {
  return TENSES[status][fate] ?? fate;
}

const BY_NEED: Fate[] = ['needs_review', 'rewritten', 'shielded', 'unchanged'];

/** What most needs a look comes first. A person's own choices do not move anything. */
export function byNeed(objects: ObjectPlan[], stored: ObjectPlan[]): ObjectPlan[] {
  const first = new Map(stored.map((object) => [object.name, object]));
  return BY_NEED.flatMap((fate) => objects.filter((object) => fateOf(first.get(object.name) ?? object) === fate));
}
