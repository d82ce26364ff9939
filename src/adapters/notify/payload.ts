import type { Alert } from '../../model/ports/notifier.ts';
import type { Anomaly } from '../../model/records.ts';
import { alertCommands, alertDrift, alertFeed, alertSummary } from './alert-text.ts';

/** The plain webhook's JSON. Other tools depend on it, so each field is named here and none is ever taken away. */
export function webhookPayload(alert: Alert): Record<string, unknown> {
  const { event, table, load, change, freshness, link, environment, owner } = alert;
  return {
    version: 1,
    event,
    summary: alertSummary(alert),
    text: event === 'test' ? alertSummary(alert) : undefined,
    environment,
    owner,
    table,
    feed: alertFeed(alert),
    batch: alert.batch,
    others: alert.others && {
      count: alert.others.count,
      loads: alert.others.loads.map((other) => ({
        id: other.id,
        file: other.file,
        commands: alertCommands(alert, other).map(({ command }) => command),
      })),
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
      decidedBecause: change.decidedBecause,
      objects: change.objects.map(({ name, action }) => ({ name, action })),
      dbtModels: change.dbt?.models.map(({ name, action }) => ({ name, action })),
    },
    freshness: freshness && { status: freshness.status, lastFileAt: freshness.lastFileAt },
    commands: alertCommands(alert).map(({ command }) => command),
    link,
  };
}

export const EVENT_SOURCE = 'driftline';

/** An event may have 256 KB, and a wide file can change more columns than fit in that. */
const LONGEST_LIST = 100;

/** The same for EventBridge, without the sentences, any of which may quote a sender's values. */
export function eventDetail(alert: Alert): Record<string, unknown> {
  const json = JSON.stringify(webhookPayload(alert), (key, value) => {
    if (key === 'reason' || key === 'decidedBecause') return undefined;
    if (key === 'anomalies')
      return (value as Anomaly[]).map(({ kind, column }) => ({ kind, column })).slice(0, LONGEST_LIST);
    return Array.isArray(value) ? value.slice(0, LONGEST_LIST) : value;
  });
  return JSON.parse(json);
}
