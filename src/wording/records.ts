import type { Change, DbtPlan, Load, ObjectPlan } from '../model/records.ts';
import { counted, grouped, quoted } from '../model/text.ts';

/** What a load did to the table's rows, such as "2 inserted, 1 deleted". Empty if it only added rows. */
export function rowEffects({ rowsInserted, rowsUpdated, rowsDeleted, rowsUnchanged }: Load): string {
  if (!rowsUpdated && !rowsDeleted && !rowsUnchanged) return '';
  const counts = { inserted: rowsInserted, updated: rowsUpdated, deleted: rowsDeleted, unchanged: rowsUnchanged };
  return Object.entries(counts)
    .flatMap(([word, count]) => (count ? `${grouped(count)} ${word}` : []))
    .join(', ');
}

/** What became of the file, as a sentence that follows its name. With `would`, what a dry run says would become of it. */
export function outcome(load: Load, would = false): string {
  const why = load.error ?? load.reason;
  const because = why ? `: ${why}` : '';
  switch (load.status) {
    case 'loaded': {
      const rejected =
        load.rowsRejected > 0 ? `, and ${would ? 'reject' : 'rejected'} ${grouped(load.rowsRejected)}` : '';
      const effects = rowEffects(load);
      return `${would ? 'would load' : 'loaded'} ${counted(load.rowsLoaded, 'row')} into ${load.table}${effects && ` (${effects})`}${rejected}`;
    }
    case 'held':
      return `${would ? 'would be' : 'is'} held${because}`;
    case 'failed':
      return `${would ? 'would fail' : 'failed'}${because}`;
    case 'duplicate':
      return `${would ? 'would be' : 'is'} a duplicate${because}`;
    case 'skipped':
      return `${would ? 'would be' : 'was'} skipped${because}`;
    case 'waiting':
      return `${would ? 'would wait' : 'is waiting'}${because}`;
    case 'unloaded':
      return `${would ? 'would be' : 'was'} unloaded${because}`;
  }
}

/** A change's status for people. JSON keeps `pending` and `rejected`; only a person's refusal records who decided. */
export function changeStatus({ status, decidedBy, owed }: Pick<Change, 'status' | 'decidedBy' | 'owed'>): string {
  if (owed && status !== 'failed') return owed === 'rollback' ? 'partly rolled back' : 'partly applied';
  if (status === 'rejected') return decidedBy ? 'declined' : 'no longer needed';
  return status === 'pending' ? 'held' : status.replace('_', ' ');
}

const TENSES: Record<Change['status'], string> = {
  pending: 'will be ',
  applied: '',
  rejected: 'would have been ',
  rolled_back: '',
  failed: 'was to be ',
};

/** The anomalies that the reason for holding the file does not give already. */
export function anomalyMessages({ anomalies, reason = '' }: Load): string[] {
  return anomalies.map(({ message }) => message).filter((message) => !reason.includes(message.slice(0, -1)));
}

/** What a change with this status does to an object. */
export function objectLine({ name, action, engine, reason }: ObjectPlan, status: Change['status']): string {
  const author = { rules: 'the rules', llm: 'the LLM', person: 'a person' };
  const rewritten = `${TENSES[status]}rewritten${engine ? ` by ${author[engine]}` : ''}`;
  const fate = { rewritten, unchanged: 'unchanged', needs_review: 'needs a look' }[action];
  return `${name}: ${fate}${reason ? `. ${reason}` : ''}`;
}

export function modelLine({ name, action, reason }: DbtPlan['models'][number]): string {
  return `${name}: ${{ patched: 'in the patch', unchanged: 'needs no edit', needs_review: 'needs a look' }[action]}. ${reason}`;
}

/** The heading over a change's actions. */
export function actionsHeading({ status }: Change): string {
  return {
    pending: 'Approval would',
    applied: 'Done',
    rejected: 'Approval would have',
    rolled_back: 'Done, then rolled back',
    failed: 'Attempted',
  }[status];
}

/** What follows the sentence that tells of a decision. */
export function reasonGiven({ because }: { because?: string }): string {
  return because ? ` Their reason: ${quoted(because)}.` : '';
}
