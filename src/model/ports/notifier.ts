import type { Change, FeedFreshness, Load } from '../records.ts';

/** Something that the team should hear of. The plain webhook gets this as JSON. */
export interface Alert {
  event:
    | 'drift'
    | 'anomaly'
    | 'rejected_rows'
    | 'test_warning'
    | 'warning'
    | 'held'
    | 'failed'
    | 'stale'
    | 'skipped'
    | 'incomplete'
    | 'outage'
    | 'decision'
    | 'reminder'
    | 'test';
  table: string;
  /** Absent for a scan. */
  load?: Load;
  change?: Change;
  /** Only for `stale`. */
  freshness?: FeedFreshness;
  /** What happened, where no load or change says it. */
  message?: string;
  /** The other files of a burst that this one alert stands for, and the first few of them. */
  others?: { count: number; loads: Load[] };
  /** Commands need `--target snowflake`, although there is no execution to link to. */
  deployed?: boolean;
  environment?: string;
  /** The feed's `owner`. */
  owner?: string;
  /** The execution in the Step Functions console. Its presence also means that commands need `--target snowflake`. */
  link?: string;
}

export interface Notifier {
  /** Never throws. Returns a warning for each webhook that did not take the alert. */
  send(alert: Alert): Promise<string[]>;
  /** Sends again what a busy webhook could not take. Returns a warning for each alert that is given up. */
  resend?(): Promise<string[]>;
}
