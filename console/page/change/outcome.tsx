import type { VNode } from 'preact';
import type { Decision } from '../../server/decisions.ts';
import { counted, sentence } from '../format.ts';
import { Notice } from '../parts/layout.tsx';
import { ReplayResult } from '../parts/replay.tsx';
import { urls } from '../router.ts';

/** What the decision that was just made came to. */
export function Outcome({ decision, table }: { decision: Decision; table: string }): VNode {
  const { status, reason, loads, replay } = decision;
  if (status === 'rolled_back' || replay) {
    return (
      <>
        {status === 'rolled_back' && <Notice tone="good" title="The change was rolled back" />}
        {replay && <ReplayResult replay={replay} />}
      </>
    );
  }
  const loaded = loads.filter((load) => load.status === 'loaded');
  const stuck = loads.filter((load) => load.status === 'held' || load.status === 'failed');
  const [first] = stuck;
  if (first) {
    const action = (
      <a class="button" href={urls.load(first.id)}>
        See the load
      </a>
    );
    return (
      <Notice tone="bad" title={`${counted(stuck.length, 'file')} did not load`} action={action}>
        {sentence(first.error ?? first.reason ?? reason ?? first.status)}
      </Notice>
    );
  }
  if (status === 'rejected' && loaded.length === 0) {
    return (
      <Notice
        tone="good"
        title={loads.length > 0 ? `Declined, and ${counted(loads.length, 'file')} skipped` : 'Declined'}
      />
    );
  }
  if (loaded.length === 0) return <Notice tone="good" title="Approved" />;
  const rows = loaded.reduce((sum, load) => sum + load.rowsLoaded, 0);
  const action = (
    <a class="button" href={urls.table(table, { tab: 'rows', load: loaded.length === 1 ? loaded[0]?.id : undefined })}>
      See the rows
    </a>
  );
  return (
    <Notice
      tone="good"
      title={`Approved, and ${counted(rows, 'row')} loaded from ${counted(loaded.length, 'file')}`}
      action={action}
    />
  );
}
