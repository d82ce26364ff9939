import type { Choice } from '../model/press.ts';
import type { Change } from '../model/records.ts';
import { counted } from '../model/text.ts';
import { approvalPurpose } from './next-commands.ts';
import { repairAction } from './repairs.ts';

export interface Wording {
  choice: Choice;
  label: string;
  plan: string[];
}

/** What follows the name of whoever pressed. */
export const CHOSE: Record<Choice, string> = {
  approve: 'approved',
  apart: 'kept the columns apart in',
  repair: 'approved the repair in',
  decline: 'declined',
};

function downstream({ objects, hazards }: Change): string[] {
  const names = (action: string): string =>
    objects.flatMap((one) => (one.action === action ? one.name : [])).join(', ');
  const [rewritten, doubtful] = [names('rewritten'), names('needs_review')];
  return [
    ...hazards,
    ...(doubtful ? [`${doubtful}: needs a look.`] : []),
    ...(rewritten ? [`Rewrite ${rewritten}.`] : []),
  ];
}

/** The remedies of a held change that need nothing typed, the likeliest first. `files` wait for it, and go into `tables`. */
export function choicesFor(change: Change, files: number, tables: string[]): Wording[] {
  const { id, table, drift, actions, repairs = [], needsFix } = change;
  const load = files > 0 ? [`Load ${counted(files, 'file')} into ${tables.join(', ')}.`] : [];
  const renamed = drift.filter(({ kind }) => kind === 'renamed');
  const repairing = repairs.map((repair) => repairAction(repair));
  const asSent = repairs.length > 0 ? [`Leave ${repairs.map(({ column }) => column).join(', ')} as sent.`] : [];
  const plain = [...actions.filter((action) => !repairing.includes(action)), ...downstream(change)];
  const apart = renamed.map(({ column, to }) => `Keep ${column} as it is, and add ${to} as a new column.`);
  const all: (Wording | false)[] = [
    !needsFix &&
      files > 0 &&
      repairs.length > 0 && { choice: 'repair', label: 'Repair and load', plan: [...load, ...repairing, ...plain] },
    !needsFix && {
      choice: 'approve',
      label: repairs.length > 0 ? 'Load as it is' : approvalPurpose(drift),
      plan: [...load, ...asSent, ...plain],
    },
    renamed.length > 0 && {
      choice: 'apart',
      label: 'Keep the columns apart',
      plan: [...load, ...apart, ...asSent, 'Any other step in the message runs too. The views are planned again.'],
    },
    {
      choice: 'decline',
      label: 'Decline',
      plan:
        files > 0
          ? [`Skip ${counted(files, 'file')}, and change no table.`, 'To ask again later, use driftline retry.']
          : [`Close ${id}, and change nothing.`],
    },
  ];
  return all.flatMap((one) =>
    one ? { ...one, plan: one.plan.length > 0 ? one.plan : [`Apply ${id} to ${table}.`] } : [],
  );
}
