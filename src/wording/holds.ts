import type { Hold, Remedy } from '../model/hold.ts';
import { offers } from '../model/hold.ts';

const SHOWN = 5;

function adviceOf(remedy: Remedy, hold: Hold): string | undefined {
  const { subject } = hold;
  switch (remedy.kind) {
    case 'rename':
      return `If it has a new header, approve with --rename ${subject}=HEADER`;
    case 'ddl':
      return `Approve with --ddl ${subject}=FILE, or leave it as it is with --skip ${subject}`;
    case 'skip':
      return offers(hold, 'ddl') ? undefined : `Run it with driftline sql, and approve with --skip ${subject}`;
    case 'force':
      return 'If that is what you mean, add --force';
    case 'repair':
      return 'Approve with --repair to convert this file and later ones, or without it to load them as they are';
    case 'end-repair':
      return 'Approve to end the repair, or approve with --repair to keep it';
    case 'run-dbt':
      return `It is the dbt model ${remedy.model}: approve the change, apply any patch, and run dbt`;
    case 'by-hand':
      return remedy.advice;
  }
}

/** What was found, without what to do about it. */
export function holdFinding({ kind, subject, finding }: Hold): string {
  const leads: Partial<Record<Hold['kind'], string>> = {
    'breaks-view': `${subject} would break or change its answers: `,
    'ddl-refused': `The DDL for ${subject} was refused: `,
    'cannot-roll-back': `${subject}: `,
  };
  return `${leads[kind] ?? ''}${finding.replace(/\.$/, '')}.`;
}

export function holdSentences(hold: Hold): string {
  const advice = hold.remedies.flatMap((remedy) => adviceOf(remedy, hold) ?? []);
  return [holdFinding(hold), ...advice.map((words) => `${words}.`)].join(' ');
}

/** For a reader who has a control in the place of each flag. */
export function holdWithoutFlags(hold: Hold): string {
  return holdSentences({
    ...hold,
    remedies: hold.remedies.filter(({ kind }) => kind === 'by-hand' || kind === 'run-dbt'),
  });
}

/** The holds as one short paragraph: a held file's `reason`. */
export function holdReason(holds: Hold[], needsFix = false): string {
  const distinct = [...new Set(holds.map((hold) => holdSentences(hold).slice(0, -1)))];
  const more = distinct.length > SHOWN ? [`and ${distinct.length - SHOWN} more`] : [];
  return `${[...distinct.slice(0, SHOWN), ...more].join('; ')}.${needsFix ? ' Approval alone cannot load it.' : ''}`;
}
