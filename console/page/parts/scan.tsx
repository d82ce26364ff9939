import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { OutputOf } from '../../server/routes.ts';
import { useQuery, useRequest } from '../api.ts';
import { counted, driftSummary, prose, sentence, visible } from '../format.ts';
import { urls } from '../router.ts';
import { Answer, Trouble } from './answer.tsx';
import { Dialog } from './dialog.tsx';
import { Button, Notice } from './layout.tsx';

function Findings({ scanned, isDone }: { scanned: OutputOf<'scan'>; isDone: boolean }): VNode {
  const { changes, watched, baselined, warnings, error } = scanned;
  const found = changes.length > 0 ? counted(changes.length, 'change') : 'no change';
  return (
    <>
      {error ? (
        <Notice tone="bad" title="The scan failed">
          {prose(error)}
        </Notice>
      ) : (
        <Notice
          tone={isDone ? 'good' : 'quiet'}
          title={`${counted(watched, 'table')} ${isDone ? 'scanned' : 'looked at'}, ${found} found`}
        >
          {watched === 0 && 'Load a feed, or list tables under watch in driftline.yml.'}
          {baselined > 0 &&
            `${isDone ? 'It took' : 'A scan takes'} the first baseline of ${counted(baselined, 'table')}.`}
        </Notice>
      )}
      {changes.length > 0 && (
        <ul class="lines">
          {changes.map(({ id, table, drift, status, reason, objects }) => {
            const rewritten = counted(objects.filter(({ action }) => action === 'rewritten').length, 'object');
            const isHeld = status === 'pending' && reason !== undefined;
            const applied = isDone ? `Rewrote ${rewritten}.` : `A scan rewrites ${rewritten}.`;
            return (
              <li key={id}>
                {isDone ? <a href={urls.change(id)}>{visible(table)}</a> : <strong>{visible(table)}</strong>}:{' '}
                {sentence(driftSummary(drift) || reason || '')} {isHeld ? 'It waits for a decision.' : applied}
              </li>
            );
          })}
        </ul>
      )}
      {warnings.map((warning) => (
        <Notice key={warning} tone="warn" title={prose(warning)} />
      ))}
    </>
  );
}

function ScanDialog({ onClose }: { onClose(): void }): VNode {
  const trial = useQuery('scan', { dryRun: true });
  const scan = useRequest('scan');
  return (
    <Dialog
      title="Scan for changes"
      work={scan}
      onClose={onClose}
      closeLabel={scan.data ? 'Close' : 'Cancel'}
      confirm={
        !scan.data && (
          <Button kind="primary" disabled={!trial.data} busy={scan.busy} onClick={() => scan.send({ dryRun: false })}>
            Run the scan
          </Button>
        )
      }
    >
      <p>
        A scan finds columns that changed inside the warehouse, in every watched table. It carries safe changes
        downstream, and holds the others.
      </p>
      {scan.data ? (
        <Findings scanned={scan.data} isDone />
      ) : (
        <Answer to={trial}>{(scanned) => <Findings scanned={scanned} isDone={false} />}</Answer>
      )}
      <Trouble of={scan} title="The scan failed" />
    </Dialog>
  );
}

export function ScanButton({ onScanned }: { onScanned(): void }): VNode {
  const [isOpen, setOpen] = useState(false);
  const close = (): void => {
    setOpen(false);
    onScanned();
  };
  return (
    <>
      <Button onClick={() => setOpen(true)}>Scan…</Button>
      {isOpen && <ScanDialog onClose={close} />}
    </>
  );
}
