import type { Button, Press } from '../press.ts';
import type { Change, FeedFreshness, Load } from '../records.ts';
import type { Cause } from '../replay.ts';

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
    | 'test'
    | 'loaded'
    | 'duplicate';
  table: string;
  /** Where no load, change or freshness names it. */
  feed?: string;
  /** Only for an outcome that is published: all the files that share it. `id` is the same if it comes again. */
  batch?: {
    id: string;
    cause: 'files' | Cause['cause'];
    tables: string[];
    files: number;
    rowsLoaded: number;
    rowsRejected: number;
  };
  /** The remedies of a held change that can be chosen in Slack. */
  buttons?: Button[];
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
  /** Tells programs, and no person, of an outcome. Throws if it could be neither sent nor kept for later. */
  publish?(event: Alert): Promise<string[]>;
  /** Puts a sentence in place of the pressed buttons, or an alert in place of their message. Says whether Slack took it. */
  answer?(press: Press, outcome: string | Alert): Promise<boolean>;
  /** Sends again what a busy webhook could not take. Returns a warning for each alert that is given up. */
  resend?(): Promise<string[]>;
}
