import { listChanges, publicChange } from '../../ledger/changes.ts';
import type { Watcher } from '../../load/requests.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import type { Change, Load } from '../../model/records.ts';
import { counted, grouped } from '../../model/text.ts';
import type { Invocation } from './command.ts';
import { loadLine } from './print/loads.ts';
import { progress } from './print/progress.ts';
import { replayLines } from './print/replays.ts';
import { stopSignal } from './stop-signal.ts';

/** What each state is doing, for people. */
const DOING: Record<string, string> = {
  TakeFiles: 'waiting for its turn',
  InspectFile: 'reading',
  CleanFile: 'reading',
  CreateStageTable: 'copying to the warehouse',
  CopyIntoStage: 'copying to the warehouse',
  CompareSchemas: 'checking for drift',
  PlanPropagation: 'checking the views',
  EvolveTarget: 'changing the table',
  Propagate: 'updating the views',
  StageToTarget: 'committing',
  StartReplay: 'finding the kept files',
  FinishReplay: 'checking the new rows',
  SwapRows: 'swapping in the new rows',
  RunJob: 'working',
  outage: 'waiting for Snowflake, which cannot be reached',
};

/** Shows the files and rows that are done while a command runs, and each file's result as it ends. */
export function reporter(
  { say, flags, json }: Pick<Invocation, 'say' | 'flags' | 'json'>,
  given?: number,
  shows: (load: Load) => boolean = () => true,
): Watcher & { done(): void } {
  const line = progress();
  let [files, rows, total] = [0, 0, given];
  let replaying = false;
  const warned = new Set<string>();
  return {
    onStep(table, step) {
      const done = total === undefined ? counted(files, 'file') : `${grouped(files)} of ${counted(total, 'file')}`;
      const sofar = files > 0 || (total ?? 0) > 1 ? `${done}, ${counted(rows, 'row')}. ` : '';
      line.update(`${sofar}${table}: ${DOING[step] ?? 'finishing'}`);
    },
    onLoad(load) {
      files++;
      rows += load.rowsLoaded;
      if (json || !shows(load)) return;
      line.wipe();
      say(loadLine(load, flags));
    },
    onReplayed(load, left) {
      if (!replaying) [files, rows, replaying] = [0, 0, true];
      files++;
      rows += load.rowsLoaded;
      total = files + left;
    },
    onReplay(replay) {
      line.wipe();
      say(replayLines(replay, flags));
    },
    onWarning(warning) {
      if (warned.has(warning)) return;
      warned.add(warning);
      line.wipe();
      process.stderr.write(`${warning}\n`);
    },
    done: line.clear,
  };
}

/** The changes that these loads made to tables that were there already. */
export async function appliedBy({ warehouse }: Context, loads: Load[]): Promise<Change[]> {
  const ids = new Set(loads.flatMap(({ status, changeId }) => (status === 'loaded' && changeId ? changeId : [])));
  const changes: Change[] = [];
  for (const id of ids) changes.push(...(await listChanges(warehouse, { id, status: 'applied' })).map(publicChange));
  return changes.filter(({ columns }) => columns.before.length > 0);
}

/** After Ctrl-C, a decision that had not begun is withdrawn, and one that had goes on in the worker. */
export function stoppedWatching(id: string, flags: string): DriftlineError {
  return new DriftlineError(`The command was stopped. See where ${id} stands with: driftline changes ${id}${flags}`);
}

/** Runs a command's work with its progress shown. Ctrl-C lets the files under way finish. */
export function reported<Result>(
  watcher: ReturnType<typeof reporter>,
  work: (watcher: Watcher) => Promise<Result>,
): Promise<Result> {
  return work({ ...watcher, signal: stopSignal() }).finally(watcher.done);
}
