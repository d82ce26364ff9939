import { randomUUID } from 'node:crypto';
import type { Arrival } from '../model/arrival.ts';
import { idFor } from '../model/ids.ts';
import type { Source } from '../model/ports/store.ts';
import type { Session } from '../model/ports/workflow.ts';
import type { Load } from '../model/records.ts';
import { loadRecord } from './dossier.ts';
import { approveChange, type Watcher } from './review.ts';
import type { Ending } from './state.ts';

/** A file that a person has asked to load. */
export interface Offered {
  /** Its identity: see `Arrival`. */
  file: string;
  source: Source;
  /** Absent if the file belongs to no feed. */
  feed?: string;
  /** When S3 got it. A file on this machine arrives now. */
  arrivedAt?: string;
  senderNamed?: boolean;
  /** Why no execution can be started for it. */
  unreadable?: string;
}

export interface LoadOptions extends Watcher {
  /** Approve whatever would be held, as proposed. */
  yes?: boolean;
  dryRun?: boolean;
}

let latest = 0;

/** Now, but never the same moment twice, since files given together arrive in the order given. */
function arrivalTime(session: Session): string {
  latest = Math.max(latest + 1, session.now().getTime());
  return new Date(latest).toISOString();
}

const UNMATCHED = 'No feed in driftline.yml has a match for it. Add one, or name the feed with --feed.';

/** The record of a file that gets no execution, and so no row in the ledger. */
function unstarted(session: Session, arrival: Arrival, error: string | undefined): Load {
  const ending: Ending = error ? { status: 'failed', error } : { status: 'skipped', reason: UNMATCHED };
  return { ...loadRecord(session, { ...arrival, execution: '' }, {}, ending), table: '' };
}

/** Runs one execution for each file, in order. A file that fails or is held does not stop the rest. */
export async function loadFiles(session: Session, files: Offered[], options: LoadOptions = {}): Promise<Load[]> {
  const { dryRun, onStep, onLoad } = options;
  const quiet = options.yes && !dryRun;
  const loads: Load[] = [];
  for (const { feed, unreadable, arrivedAt = arrivalTime(session), ...offered } of files) {
    const arrival = { ...offered, id: idFor('l', randomUUID()), feed: feed ?? '', arrivedAt, dryRun, quiet };
    const load =
      feed === undefined || unreadable
        ? unstarted(session, arrival, unreadable)
        : await session.workflow.run(arrival, (step) => onStep?.(arrival.file, step));
    const { status, changeId } = load;
    const approved =
      quiet && status === 'held' && changeId
        ? (await approveChange(session, { changeId }, { onStep }, true)).loads
        : [];
    for (const ended of approved.some(({ id }) => id === load.id) ? approved : [...approved, load]) {
      loads.push(ended);
      onLoad?.(ended);
    }
  }
  return loads;
}
