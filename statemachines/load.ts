import { caught, choice, each, type Machine, TIMEOUT_SECONDS, task, wait, when } from './tasks.ts';

const FAILS = [caught('States.ALL', 'RecordFailure')];
/** A commit that did not pass the fence changed nothing, so the files are taken again. */
const FENCED = [caught('LeaseLost', 'CleanUp'), ...FAILS];
/** A member of a group goes back to it before each decision. */
const GROUP = { group: 'CoordinateGroup' };
/** Where a step goes once every file's fate is settled. */
const SETTLED = { ...GROUP, notify: 'Notify', finish: 'CleanUp' };

export const load: Machine = {
  Comment:
    "Works through one table's queue in order. Each file loads exactly once, and the table evolves as they drift.",
  StartAt: 'TakeFiles',
  TimeoutSeconds: TIMEOUT_SECONDS,
  States: {
    ...task('TakeFiles', "Waits for the table's turn, and takes the files at the head of its queue.", 'Taken?'),
    'Taken?': choice(
      { inspect: 'InspectFile', replay: 'StartReplay', replayed: 'FinishReplay', job: 'RunJob', ...GROUP },
      'More?',
      [when('$.next', 'wait', 'WaitForTurn', ['$.pause'])],
    ),
    WaitForTurn: { Type: 'Wait', SecondsPath: '$.pause', Next: 'TakeFiles' },
    ...task(
      'CoordinateGroup',
      "Sends each of a group's feeds through the steps in turn, then commits for them all, or polls that commit.",
      'Member?',
      FENCED,
    ),
    'Member?': choice(
      {
        ...{ inspect: 'InspectFile', compare: 'CompareSchemas', replayed: 'FinishReplay', plan: 'PlanPropagation' },
        ...{ hold: 'RecordChange', evolve: 'EvolveTarget', commit: 'StageToTarget', swap: 'SwapRows' },
        ...{ wait: 'WaitForGroup', notify: 'Notify' },
      },
      'CleanUp',
    ),
    WaitForGroup: wait(15, 'CoordinateGroup'),
    ...task(
      'InspectFile',
      "Keeps a copy of each file, ends those that are known, and reads a lone file's head and tail.",
      'Readable?',
      FENCED,
    ),
    'Readable?': choice({ clean: 'CleanFile', ...SETTLED }, 'CreateStageTable', [
      when('$.next', 'ranges', 'CleanRanges', ['$.ranges']),
    ]),
    ...task(
      'CleanFile',
      'Streams a batch, or a file that the warehouse cannot take as it is, into plain UTF-8.',
      'Readable?',
      FENCED,
    ),
    CleanRanges: each('$.ranges', 'CleanRange', 'Cleans one range of a large file, beside the others.', 'CleanFile'),
    ...task('CreateStageTable', 'One all-text table for this batch.', 'CopyIntoStage', FAILS),
    ...task('CopyIntoStage', 'Starts the COPY, or polls it; then profiles every value.', 'Copied?', FAILS),
    'Copied?': choice({ wait: 'WaitForCopy', clean: 'CleanFile' }, 'CompareSchemas'),
    WaitForCopy: wait(15, 'CopyIntoStage'),
    ...task('CompareSchemas', 'Decides what the drift calls for. A batch with an odd file is split.', 'Drift?', FENCED),
    'Drift?': choice({ plan: 'PlanPropagation', evolve: 'EvolveTarget', ...SETTLED }, 'StageToTarget'),
    ...task('PlanPropagation', 'Writes and proves the DDL for everything downstream.', 'Safe?', FENCED),
    'Safe?': choice({ hold: 'RecordChange', ...SETTLED }, 'EvolveTarget'),
    ...task('RecordChange', 'Holds the file for a person.', 'Recorded?', FENCED),
    'Recorded?': choice(GROUP, 'Notify'),
    ...task('EvolveTarget', 'Shields what is downstream, then creates or alters the table.', 'Propagate', FENCED),
    ...task('Propagate', 'Carries the change through the views and dynamic tables.', 'Rows?', FENCED),
    'Rows?': choice({ swap: 'SwapRows', ...GROUP }, 'StageToTarget'),
    ...task(
      'StageToTarget',
      "Commits rows, rejected rows and the ledger's records together, or polls that commit.",
      'Committed?',
      FENCED,
    ),
    'Committed?': choice({ wait: 'WaitForCommit', notify: 'Notify', ...GROUP }, 'CleanUp'),
    WaitForCommit: wait(15, 'StageToTarget'),
    ...task(
      'StartReplay',
      "Makes an empty work table, and puts a table's kept files at the head of its queue.",
      'CleanUp',
      FENCED,
    ),
    ...task('FinishReplay', 'Compares the work table with the live one, and runs the data tests.', 'Replayed?', FENCED),
    'Replayed?': choice({ plan: 'PlanPropagation', ...SETTLED }, 'SwapRows'),
    ...task(
      'SwapRows',
      "Keeps a backup, and commits the work table's rows in place of the old ones, or polls that commit.",
      'Swapped?',
      FENCED,
    ),
    'Swapped?': choice({ wait: 'WaitForSwap', notify: 'Notify', ...GROUP }, 'CleanUp'),
    WaitForSwap: wait(15, 'SwapRows'),
    ...task('RunJob', 'Carries out a decision or a prune, or the next part of one.', 'More?', [
      caught('States.ALL', 'RecordJobFailure'),
    ]),
    ...task('RecordJobFailure', 'Waits out an outage, tries the job again, or gives its command the error.', 'More?'),
    ...task('RecordFailure', 'Tells an outage from a bad file, splits a batch, or records the cause.', 'Recorded?', [
      caught('LeaseLost', 'CleanUp'),
    ]),
    ...task('Notify', 'Tells Slack and the webhook. It cannot change the outcome.', 'CleanUp', [
      { ErrorEquals: ['States.ALL'], ResultPath: null, Next: 'CleanUp' },
    ]),
    ...task('CleanUp', 'Takes settled files off the queue, drops the stage, and frees the table.', 'More?'),
    'More?': choice({ take: 'TakeFiles', retry: 'WaitForWarehouse', wait: 'WaitOutOutage' }, 'Skipped', [
      { Variable: '$.failed', IsPresent: true, Next: 'Failed' },
      when('$.status', 'held', 'Held'),
      when('$.status', 'loaded', 'Loaded'),
      when('$.status', 'done', 'Done'),
    ]),
    WaitForWarehouse: wait(15, 'TakeFiles'),
    WaitOutOutage: wait(180, 'TakeFiles'),
    Loaded: { Type: 'Succeed' },
    Held: { Type: 'Succeed' },
    Done: { Type: 'Succeed' },
    Skipped: { Type: 'Succeed' },
    Failed: { Type: 'Fail', ErrorPath: '$.failed.Error', CausePath: '$.failed.Cause' },
  },
};
