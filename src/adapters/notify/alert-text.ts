import type { Drift } from '../../model/columns.ts';
import type { Alert } from '../../model/ports/notifier.ts';
import type { Load } from '../../model/records.ts';
import { counted, shorten } from '../../model/text.ts';
import { driftSummary } from '../../wording/drift.ts';
import { type NextCommand, nextCommands } from '../../wording/next-commands.ts';

export function alertDrift({ load, change }: Alert): Drift[] {
  return load?.drift.length ? load.drift : (change?.drift ?? []);
}

const BURSTS: Partial<Record<Alert['event'], string>> = {
  failed: 'failed',
  anomaly: 'are unlike those before them',
  rejected_rows: 'had rows rejected',
  skipped: 'were skipped, since no feed takes them',
};

export function alertFeed({ feed, load, change, freshness }: Alert): string | undefined {
  return feed ?? load?.feed ?? change?.feed ?? freshness?.feed;
}

function headline(alert: Alert): string {
  const { event, table, load, freshness, others, batch } = alert;
  const subject = shorten(alertFeed(alert) ?? table, 60);
  if (batch && batch.cause !== 'files') return `${subject}: the table was corrected`;
  if (batch || event === 'loaded' || event === 'duplicate')
    return `${subject}: ${counted(batch?.files ?? 1, 'file')} ${event === 'duplicate' ? 'had loaded before' : event}`;
  if (others && event !== 'drift' && event !== 'held')
    return `${subject}: ${counted(others.count + 1, 'file')} ${BURSTS[event] ?? (load?.status === 'skipped' ? 'were skipped as older' : 'loaded with warnings')}`;
  switch (event) {
    case 'skipped':
      return `${subject}: a file was skipped, since no feed takes it`;
    case 'incomplete':
      return `${subject}: a delivery is not complete`;
    case 'outage':
      return 'Snowflake cannot be reached, so files are waiting';
    case 'decision':
      return `${subject}: someone made a decision`;
    case 'drift':
      return `${subject}: the columns changed`;
    case 'anomaly':
      return `${subject}: a file is unlike those before it`;
    case 'rejected_rows':
      return `${subject}: ${load ? counted(load.rowsRejected, 'row') : 'rows'} rejected`;
    case 'test_warning':
      return `${subject}: a file loaded with a failing test`;
    case 'warning':
      return `${subject}: ${load?.status === 'skipped' ? 'an older file was skipped' : 'a file loaded with a warning'}`;
    case 'stale':
      return `${subject}: the ${freshness?.feed === table ? 'table' : 'feed'} ${freshness?.status === 'error' ? 'is overdue' : 'has gone quiet'}`;
    case 'held':
      return `${subject}: ${load ? 'a file is held' : 'a change needs a decision'}`;
    case 'reminder':
      return `${subject}: a change is still waiting`;
    case 'test':
      return 'driftline doctor: alerts reach you here';
    case 'failed':
      return `${subject}: ${load ? 'a load' : 'a change'} failed`;
  }
}

export function alertTitle(alert: Alert): string {
  return `${alert.environment ? `[${alert.environment}] ` : ''}${headline(alert)}`;
}

export function alertSummary(alert: Alert): string {
  const drift = driftSummary(alertDrift(alert));
  return drift ? `${alertTitle(alert)} (${drift})` : alertTitle(alert);
}

/** For the alert's own load and change, or for one of the other files that it stands for. */
export function alertCommands(alert: Alert, other?: Load): NextCommand[] {
  const { link, deployed, environment } = alert;
  return nextCommands(
    other ? { load: other } : alert,
    `${link || deployed ? ' --target snowflake' : ''}${environment ? ` --env ${environment}` : ''}`,
  );
}
