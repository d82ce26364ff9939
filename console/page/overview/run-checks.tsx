import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { OutputOf } from '../../server/routes.ts';
import { useRequest } from '../api.ts';
import { counted, grouped, prose, visible } from '../format.ts';
import { Trouble } from '../parts/answer.tsx';
import { Dialog } from '../parts/dialog.tsx';
import { Rows, resultOf } from '../parts/grid.tsx';
import { Button, Notice } from '../parts/layout.tsx';
import { usePaging } from '../parts/pager.tsx';

function Results({ tests, freshness }: OutputOf<'runChecks'>): VNode {
  const all = [
    ...tests.map(({ name, table, status, failures, error, rows }) => ({
      title: `${table}: ${name}`,
      status,
      text: error ?? `${counted(failures, 'offending row')}.`,
      rows: rows.map(({ values }) => values),
    })),
    ...freshness.map(({ feed, status, message }) => ({ title: `${feed} is late`, status, text: message, rows: [] })),
  ];
  const others = all.filter(({ status }) => status !== 'passed');
  const [shown, pager] = usePaging(others, 5);
  const tones = { passed: 'good', warn: 'warn', failed: 'bad', error: 'bad', skipped: 'quiet' } as const;
  return (
    <>
      <Notice
        tone={others.length === 0 ? 'good' : 'quiet'}
        title={`${grouped(all.length - others.length)} of ${counted(all.length, 'check')} passed`}
      />
      {shown.flatMap(({ title, status, text, rows }) => [
        <Notice key={title} tone={tones[status]} title={visible(title)}>
          {prose(text)}
        </Notice>,
        rows.length > 0 && (
          <div key={`${title} rows`} class="card">
            <Rows label={`Rows that fail ${visible(title)}`} result={resultOf(rows)} />
          </div>
        ),
      ])}
      {pager}
    </>
  );
}

function ChecksDialog({ onClose }: { onClose(): void }): VNode {
  const work = useRequest('runChecks');
  const confirm = !work.data && (
    <Button kind="primary" busy={work.busy} onClick={() => work.send({})}>
      Run
    </Button>
  );
  return (
    <Dialog title="Run the checks" work={work} onClose={onClose} closeLabel="Close" confirm={confirm}>
      <p>
        This runs every data test and freshness check on the tables as they are. It reads all their rows, and changes
        nothing.
      </p>
      {work.data && <Results {...work.data} />}
      <Trouble of={work} title="The checks could not run" />
    </Dialog>
  );
}

export function ChecksButton(): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button onClick={() => setOpen(true)}>Run the checks…</Button>
      {isOpen && <ChecksDialog onClose={() => setOpen(false)} />}
    </>
  );
}
