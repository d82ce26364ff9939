import type { Drift } from '../../model/columns.ts';
import type { Alert } from '../../model/ports/notifier.ts';
import { counted, shorten } from '../../model/text.ts';
import { driftSummary } from '../../wording/drift.ts';
import { type NextCommand, nextCommands } from '../../wording/next-commands.ts';

export function alertDrift({ load, change }: Alert): Drift[] {
  return load?.drift.length ? load.drift : (change?.drift ?? []);
}

function headline({ event, table, load, change, freshness }: Alert): string {
  const subject = shorten(load?.feed ?? change?.feed ?? freshness?.feed ?? table, 60);
  switch (event) {
    case 'drift':
      return `${subject}: the columns changed`;
    case 'rejected_rows':
      return `${subject}: ${load ? counted(load.rowsRejected, 'row') : 'rows'} rejected`;
    case 'test_warning':
      return `${subject}: a file loaded with a failing test`;
    case 'stale':
      return `${subject}: the feed ${freshness?.status === 'error' ? 'is overdue' : 'has gone quiet'}`;
    case 'held':
      return `${subject}: ${load ? 'a file is held' : 'a change needs a decision'}`;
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

export function alertCommands(alert: Alert): NextCommand[] {
  const { link, environment } = alert;
  return nextCommands(alert, `${link ? ' --target snowflake' : ''}${environment ? ` --env ${environment}` : ''}`);
}
