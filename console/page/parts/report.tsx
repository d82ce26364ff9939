import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Load } from '../../../src/model/records.ts';
import type { ReportView } from '../../server/report.ts';
import { useQuery } from '../api.ts';
import { counted, prose, visible } from '../format.ts';
import { saveAs } from '../save.ts';
import { Skeleton, Trouble } from './answer.tsx';
import { Dialog } from './dialog.tsx';
import { Button, Lines, Notice } from './layout.tsx';
import { usePaging } from './pager.tsx';

function Problems({ title, notes, groups }: ReportView): VNode {
  const [shown, pager] = usePaging(groups, 5);
  return (
    <>
      <Notice tone={groups.length > 0 ? 'warn' : 'good'} title={visible(title)}>
        {prose(notes.join(' '))}
      </Notice>
      {shown.map(({ column, reason, count, examples }) => (
        <div key={`${column} ${reason}`} class="words">
          <p>
            {column !== undefined && <strong>{visible(column)}: </strong>}
            {prose(reason)} {count > 1 && `(${counted(count, 'row')})`}
          </p>
          <div class="muted">
            <Lines
              of={examples.map(({ value, places }) => visible(value === undefined ? places : `${places}: ${value}`))}
            />
          </div>
        </div>
      ))}
      {pager}
    </>
  );
}

function ReportDialog({ load, onClose }: { load: Load; onClose(): void }): VNode {
  const report = useQuery('report', { id: load.id });
  const files = report.data?.files;
  const save = (kind: 'html' | 'csv') => (): void =>
    saveAs(`${load.file} problems`, kind, new Blob([files?.[kind] ?? '']));
  const confirm = files && (
    <>
      <Button onClick={save('csv')}>Save as CSV</Button>
      <Button kind="primary" onClick={save('html')}>
        Save as a page
      </Button>
    </>
  );
  return (
    <Dialog
      title="Report for the sender"
      work={{ busy: false, waiting: false }}
      onClose={onClose}
      closeLabel="Close"
      confirm={confirm}
    >
      <Trouble of={report} title="The file could not be read" />
      {report.data ? <Problems {...report.data} /> : !report.error && <Skeleton label="Reading the file" />}
    </Dialog>
  );
}

/** Reads the kept file again, and lists every problem in words for its sender. */
export function ReportButton({ load }: { load: Load }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button onClick={() => setOpen(true)}>Report for the sender…</Button>
      {isOpen && <ReportDialog load={load} onClose={() => setOpen(false)} />}
    </>
  );
}
