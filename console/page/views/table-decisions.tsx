import type { VNode } from 'preact';
import type { Decision } from '../../../src/ledger/decisions.ts';
import { useFreshQuery } from '../api.ts';
import { visible } from '../format.ts';
import { Answer } from '../parts/answer.tsx';
import { Grid, type GridColumn } from '../parts/grid.tsx';
import { Empty } from '../parts/layout.tsx';
import { Pager } from '../parts/pager.tsx';
import { Time } from '../parts/status.tsx';
import { pageParam, urls } from '../router.ts';

const ACTIONS: Record<Decision['action'], [done: string, link?: (subject: string) => string]> = {
  approve: ['Approved', urls.change],
  reject: ['Declined', urls.change],
  rollback: ['Rolled back', urls.change],
  unload: ['Unloaded', urls.load],
  dismiss: ['Dismissed', urls.load],
  drop: ['Dropped from the queue'],
  replay: ['Replayed', urls.feed],
  forget: ['Erased rows by'],
  upgrade: ['Upgraded the ledger from format'],
};

function What({ action, subject = '' }: Decision): VNode {
  const [done, link] = ACTIONS[action];
  const subjects = action === 'unload' ? subject.split(' ') : [subject];
  return (
    <>
      {done}
      {subjects.flatMap((one) => [
        ' ',
        link ? (
          <a key={one} class="inset" href={link(one)}>
            {visible(one)}
          </a>
        ) : (
          visible(one)
        ),
      ])}
    </>
  );
}

const COLUMNS: GridColumn<Decision>[] = [
  { title: 'When', class: 'muted', cell: ({ at }) => <Time at={at} exact /> },
  { title: 'Who', class: 'text', cell: ({ by = 'Driftline' }) => visible(by) },
  { title: 'What', class: 'text rest', cell: (decision) => <What {...decision} /> },
  { title: 'Backup', class: 'text wide muted', cell: ({ backup }) => backup && <code>{visible(backup)}</code> },
];

export function TableDecisions({ name }: { name: string }): VNode {
  const query = useFreshQuery('decisions', { name, page: pageParam() });
  return (
    <Answer to={query}>
      {(decisions) =>
        decisions.total === 0 ? (
          <Empty title="Nobody has made a decision about it">
            Approvals, rollbacks, unloads, replays and erasures are listed here, with who made them.
          </Empty>
        ) : (
          <div class="card">
            <Grid label="Decisions" columns={COLUMNS} items={decisions.items} />
            <Pager of={decisions} />
          </div>
        )
      }
    </Answer>
  );
}
