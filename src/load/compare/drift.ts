import type { Drift } from '../../model/columns.ts';
import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { quoted } from '../../model/text.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { transformSelect } from '../../sql/transform.ts';
import { decidingColumns } from '../../sql/transform-meaning.ts';
import type { Outflow } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { differs, type PlannedEdit, retyped, retypes } from './table-edit.ts';

/** A column that had no values has committed to no type, so its first type is not drift. */
function firstTyped({ settles }: ColumnPlan): boolean {
  return settles?.profile.tallies.every(({ form }) => form === 'null') ?? false;
}

export function columnDrift({ known, memories, feed }: CompareInputs, plans: ColumnPlan[]): Drift[] {
  if (known.length === 0) return [];
  return plans.flatMap((plan): Drift[] => {
    const { name, existing, typing } = plan;
    if (existing)
      return differs(existing.type, typing.type) && !firstTyped(plan)
        ? [retyped(name, existing.type, typing.type)]
        : [];
    const reported = feed.onDrift === 'ignore' && memories.get(name)?.since;
    const ignored = feed.onDrift === 'ignore' || undefined;
    return reported
      ? []
      : [{ kind: 'added', column: name, to: plan.undecided ? undefined : typing.type.kind, ignored }];
  });
}

/** What an edited transform, or one that computes a wider value, asks of the table. */
export function outputDrift({ edit }: PlannedEdit, drift: Drift[], plans: ColumnPlan[]): Drift[] {
  if (edit.before.length === 0) return [];
  const added = edit.after
    .slice(edit.before.length)
    .map(({ name, type }): Drift => ({ kind: 'added', column: name, to: type.kind }));
  const changed = retypes(edit).map(({ name, from, type }) => retyped(name, from, type));
  const told = new Set([...drift.map(({ column }) => column), ...plans.filter(firstTyped).map(({ name }) => name)]);
  return [...added, ...changed].filter(({ column }) => !told.has(column));
}

export function outflowHolds(inputs: CompareInputs, outflow: Outflow, drift: Drift[], missing: string[]): Hold[] {
  const { feed } = inputs;
  const holds: Hold[] = [];
  if (!feed.transformSql) return holds;
  if (outflow.fault) {
    const advice = "Edit it, or declare the column's type so that their rows are rejected, and then approve";
    const finding = `as text, those values make ${feed.transform} fail (${outflow.fault})`;
    return [blocker('transform-fails', undefined, finding, byHand(advice))];
  }
  const deciding =
    missing.length > 0
      ? decidingColumns(
          transformSelect(feed.transformSql),
          inputs.known.map(({ name }) => name),
        )
      : [];
  for (const column of missing.filter((name) => deciding.includes(name))) {
    holds.push(
      question('decides-rows', column, `${column} is missing, and ${feed.transform} filters, joins or groups on it`),
    );
  }
  for (const { column, from } of drift.filter(
    ({ kind, from, to }) => kind === 'retyped' && to === 'text' && !from?.startsWith('text'),
  )) {
    holds.push(question('to-text', column, `${column} is ${from}, but the transform gives values that are not`));
  }
  return holds;
}

export function readingActions(drift: Drift[], rescued: ColumnPlan[], rejected: number, merges: boolean): string[] {
  return [
    ...drift.flatMap(({ kind, column, to = '' }) => {
      if (kind === 'renamed') return [`Load ${quoted(to)} into ${column}, in this file and later ones.`];
      return kind === 'missing'
        ? [`Keep ${column} and its history; new rows get no value${merges ? ', and merged rows keep theirs' : ''}.`]
        : [];
    }),
    ...rescued.map(({ name }) => `Keep the values of ${name} in DRIFTLINE.RESCUED.`),
    ...(rejected > 0
      ? [`Reject the rows that do not fit (${rejected} in this file), and keep them in DRIFTLINE.REJECTED.`]
      : []),
  ];
}
