import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Load } from '../../../src/model/records.ts';
import type { ExampleRow, Replay } from '../../../src/model/replay.ts';
import { useQuery, useRequest } from '../api.ts';
import { counted, grouped, prose, sentence, visible } from '../format.ts';
import { urls } from '../router.ts';
import { Skeleton, Trouble } from './answer.tsx';
import { Dialog } from './dialog.tsx';
import { DriftList } from './drift.tsx';
import { Rows, resultOf } from './grid.tsx';
import { Button, Lines, Notice } from './layout.tsx';

function Examples({ title, rows }: { title: string; rows: ExampleRow[] }): VNode | null {
  if (rows.length === 0) return null;
  return (
    <>
      <h3>{title}</h3>
      <div class="card">
        <Rows label={title} result={resultOf(rows)} />
      </div>
    </>
  );
}

/** A changed row by its first column, with only the columns that differ in some example. */
function changedRows(pairs: { before: ExampleRow; after: ExampleRow }[]): ExampleRow[] {
  const names = Object.keys(pairs[0]?.after ?? {}).filter(
    (name, at) => at === 0 || pairs.some(({ before, after }) => before[name] !== after[name]),
  );
  return pairs.map(({ before, after }) =>
    Object.fromEntries(
      names.map((name) => {
        const [was = null, is = null] = [before[name], after[name]];
        return [name, was === is ? is : `${was ?? 'NULL'} → ${is ?? 'NULL'}`];
      }),
    ),
  );
}

/** What a replay did, or in a dry run what it would do. */
export function ReplayResult({ replay, would = false }: { replay: Replay; would?: boolean }): VNode {
  const { status, files, rowsBefore, rowsAfter, reason = '', changeId, backup, difference, drift, warnings } = replay;
  const table = visible(replay.table);
  const built = files > 0 ? `, after reading ${counted(files, 'file')}` : '';
  const review = changeId && !would && (
    <a class="button primary" href={urls.change(changeId)}>
      Review the change
    </a>
  );
  return (
    <>
      {status === 'replayed' && (
        <Notice
          tone={would ? 'info' : 'good'}
          title={`${table} ${would ? 'would have' : 'now has'} ${counted(rowsAfter, 'row')}${built}. It ${would ? 'has' : 'had'} ${grouped(rowsBefore)}.`}
        >
          {difference &&
            `${counted(difference.rowsAdded, 'row')} would be added, ${grouped(difference.rowsRemoved)} removed and ${grouped(difference.rowsChanged)} changed.`}
          {backup && `The old rows are in ${visible(backup)}.`}
        </Notice>
      )}
      {status === 'held' && (
        <Notice tone="warn" title={`The replay ${would ? 'would be' : 'is'} held`} action={review || undefined}>
          {sentence(reason)} {table} stays as it is until the change is approved.
        </Notice>
      )}
      {status === 'failed' && (
        <Notice tone="bad" title={`The replay ${would ? 'would fail' : 'failed, and nothing has changed'}`}>
          {sentence(reason)}
        </Notice>
      )}
      {warnings.length > 0 && (
        <Notice tone="warn" title={counted(warnings.length, 'warning')}>
          <Lines of={warnings.map(prose)} />
        </Notice>
      )}
      {drift.length > 0 && (
        <div class="card">
          <DriftList drift={drift} />
        </div>
      )}
      <Examples title="Examples of added rows" rows={difference?.added ?? []} />
      <Examples title="Examples of removed rows" rows={difference?.removed ?? []} />
      <Examples title="Examples of changed rows" rows={changedRows(difference?.changed ?? [])} />
    </>
  );
}

type Job = { verb: 'Unload'; load: Load } | { verb: 'Replay'; feed: string };

function JobDialog({ job, onClose }: { job: Job; onClose(): void }): VNode {
  const [route, input, name] =
    job.verb === 'Unload'
      ? (['unload', { id: job.load.id }, job.load.file] as const)
      : (['replay', { feed: job.feed }, job.feed] as const);
  const trial = useQuery(route, { ...input, dryRun: true });
  const work = useRequest(route);
  const shown = work.data ?? trial.data;
  const parts = trial.data?.loads ?? [];
  const isSound = trial.data?.replays.every(({ status }) => status !== 'failed');
  const fingerprint = trial.data?.replays[0]?.fingerprint;
  const confirm = !work.data && (
    <Button
      kind="danger"
      disabled={!isSound}
      busy={work.busy}
      onClick={() => work.send({ ...input, dryRun: false, fingerprint })}
    >
      {job.verb}
    </Button>
  );
  return (
    <Dialog
      title={`${job.verb} ${visible(name)}${work.data ? '' : '?'}`}
      work={work}
      onClose={onClose}
      closeLabel={work.data ? 'Close' : 'Cancel'}
      confirm={confirm}
    >
      {!work.data && (
        <p>
          {job.verb === 'Unload'
            ? 'This takes the file out of its table, as if it had never come. The file is kept, so you can load it again.'
            : 'This builds the table again from its kept files, under today’s settings, and keeps a backup.'}
          {parts.length > 1 && ` All ${parts.length} parts of its delivery go together.`}
        </p>
      )}
      <Trouble of={trial} title="The dry run failed" />
      {shown?.replays.map((replay) => (
        <ReplayResult key={replay.table} replay={replay} would={!work.data} />
      ))}
      {!shown && !trial.error && <Skeleton label="Doing a dry run" />}
      <Trouble of={work} title="It ended with an error" />
    </Dialog>
  );
}

/** Unloads a file or replays a feed, after showing the dry run. */
export function ReplayButton({ job, onDone }: { job: Job; onDone(): void }): VNode {
  const [isOpen, setOpen] = useState(false);
  const close = (): void => {
    setOpen(false);
    onDone();
  };
  // The page may be read again behind the dialog, which must outlast that.
  const isOffered = job.verb === 'Replay' || job.load.status === 'loaded';
  return (
    <>
      {isOffered && <Button onClick={() => setOpen(true)}>{job.verb}…</Button>}
      {isOpen && <JobDialog job={job} onClose={close} />}
    </>
  );
}
