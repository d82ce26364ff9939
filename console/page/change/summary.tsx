import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { actionsHeading } from '../../../src/wording/records.ts';
import type { ChangeView } from '../../server/changes.ts';
import type { Proposal } from '../../server/decisions.ts';
import { useQuery } from '../api.ts';
import { counted, prose } from '../format.ts';
import { Trouble } from '../parts/answer.tsx';
import { Notice, Section } from '../parts/layout.tsx';
import { Pager } from '../parts/pager.tsx';
import { FileLink } from '../parts/records.tsx';
import { Status, stateOf } from '../parts/status.tsx';
import { Consequences } from './consequences.tsx';

/** All of them, in the order that approval loads them. */
function Files({ view }: { view: ChangeView }): VNode {
  const [page, setPage] = useState(1);
  const query = useQuery('loads', { change: view.change.id, page, size: 8 });
  const isFirst = useRef(true);
  useEffect(() => {
    if (!isFirst.current) query.reload();
    isFirst.current = false;
  }, [view]);
  return (
    <div>
      <Trouble of={query} title="Its files could not be read" />
      {query.data && query.data.total > 0 && (
        <>
          <ul class="files" aria-label="Files">
            {query.data.items.map((load) => (
              <li key={load.id}>
                <FileLink load={load} />
                <span class="muted number">{counted(load.rowsRead, 'row')}</span>
                <Status of={stateOf(load)} />
              </li>
            ))}
          </ul>
          <Pager of={query.data} onPage={setPage} />
        </>
      )}
    </div>
  );
}

/** What the change does to the table, and the files that it concerns. */
export function Summary({ view, plan }: { view: ChangeView; plan: Pick<Proposal, 'actions' | 'hazards'> }): VNode {
  return (
    <Section title={actionsHeading(view.change)}>
      <div class="card summary">
        <div class="padded">
          <Consequences
            of={plan.actions.length > 0 ? plan.actions.map(prose) : ['Leave the table’s columns as they are.']}
          />
          {plan.hazards.length > 0 && (
            <Notice tone="warn" title={counted(plan.hazards.length, 'hazard')}>
              <Consequences of={plan.hazards.map(prose)} />
            </Notice>
          )}
        </div>
        <Files view={view} />
      </div>
    </Section>
  );
}
