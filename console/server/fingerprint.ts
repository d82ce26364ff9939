import type { StoredChange } from '../../src/ledger/changes.ts';
import { counted } from '../../src/model/text.ts';
import { Fingerprint, fingerprintNow, fingerprintOfPlan, type Marks } from '../../src/project/jobs/fingerprint.ts';
import { changeStatus } from '../../src/wording/records.ts';

export { Fingerprint, fingerprintNow, fingerprintOfPlan };

const MAX_REASONS = 6;

function moved(shown: Marks, now: Marks, tell: (name: string, was?: string, is?: string) => string): string[] {
  const [was, is] = [new Map(shown), new Map(now)];
  const names = [...new Set([...was.keys(), ...is.keys()])];
  return names.filter((name) => was.get(name) !== is.get(name)).map((name) => tell(name, was.get(name), is.get(name)));
}

export function nowSentence(change: StoredChange): string {
  return `The change is now ${changeStatus(change)}.`;
}

/** How the change itself has moved on, a sentence each. */
export function changeDifferences(change: StoredChange, shown: Fingerprint, now: Fingerprint): string[] {
  if (shown.status !== now.status) return [nowSentence(change)];
  const joined = now.files.filter((id) => !shown.files.includes(id)).length;
  const left = shown.files.filter((id) => !now.files.includes(id)).length;
  return [
    ...(shown.plan === now.plan ? [] : ['The change was planned again.']),
    ...(joined > 0 ? [`${counted(joined, 'more file')} joined the change.`] : []),
    ...(left > 0 ? [`${counted(left, 'file')} left the change.`] : []),
  ];
}

/** How the change, its table or anything downstream has moved on, a sentence each. */
export function differences(change: StoredChange, shown: Fingerprint, now: Fingerprint): string[] {
  const { table } = change;
  if (shown.status !== now.status) return changeDifferences(change, shown, now);
  const reasons = [
    ...changeDifferences(change, shown, now),
    ...(shown.settings === now.settings ? [] : ['The settings have changed.']),
    ...(shown.log === undefined || shown.log === now.log ? [] : [`A file has gone into ${table}, or out of it.`]),
    ...moved(shown.columns, now.columns, (name, was, is) => {
      if (was && is) return `${name} in ${table} went from ${was} to ${is}.`;
      return `${table} ${is ? 'gained' : 'lost'} the column ${name}.`;
    }),
    ...moved(shown.objects, now.objects, (name, was, is) => {
      if (was && is) return `${name} was edited.`;
      return `${name} is ${is ? 'new' : 'no longer'} downstream of ${table}.`;
    }),
  ];
  const more = reasons.length - MAX_REASONS;
  return more > 1 ? [...reasons.slice(0, MAX_REASONS), `There are ${more} more differences.`] : reasons;
}
