import type { Alert } from '../../model/ports/notifier.ts';
import { alertCommands, alertDrift, alertSummary } from './alert-text.ts';

/** The plain webhook's JSON. Other tools depend on it, so each field is named here and none is ever taken away. */
export function webhookPayload(alert: Alert): object {
  const { event, table, load, change, freshness, link, environment, owner } = alert;
  return {
    version: 1,
    event,
    summary: alertSummary(alert),
    text: event === 'test' ? alertSummary(alert) : undefined,
    environment,
    owner,
    table,
    feed: load?.feed ?? change?.feed ?? freshness?.feed,
    others: alert.others && {
      count: alert.others.count,
      loads: alert.others.loads.map(({ id, file }) => ({ id, file })),
    },
    reason: alert.message ?? load?.error ?? load?.reason ?? change?.reason ?? freshness?.message,
    drift: alertDrift(alert).map(({ kind, column, from, to }) => ({ kind, column, from, to })),
    load: load && {
      id: load.id,
      file: load.file,
      status: load.status,
      rowsRead: load.rowsRead,
      rowsLoaded: load.rowsLoaded,
      rowsRejected: load.rowsRejected,
      anomalies: load.anomalies,
      failedTests: load.failedTests?.map(({ name, severity, failures }) => ({ name, severity, failures })),
    },
    change: change && {
      id: change.id,
      status: change.status,
      objects: change.objects.map(({ name, action }) => ({ name, action })),
      dbtModels: change.dbt?.models.map(({ name, action }) => ({ name, action })),
    },
    freshness: freshness && { status: freshness.status, lastFileAt: freshness.lastFileAt },
    commands: alertCommands(alert).map(({ command }) => command),
    link,
  };
}
