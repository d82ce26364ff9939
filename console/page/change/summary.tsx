import type { VNode } from 'preact';
import { actionsHeading } from '../../../src/wording/records.ts';
import type { ChangeView } from '../../server/changes.ts';
import type { Proposal } from '../../server/decisions.ts';
import { counted, prose } from '../format.ts';
import { Notice, Section } from '../parts/layout.tsx';
import { FileLink } from '../parts/records.tsx';
import { Status } from '../parts/status.tsx';
import { urls } from '../router.ts';
import { Consequences } from './consequences.tsx';

const FILES_SHOWN = 4;

/** What the change does to the table, and the files that it concerns. */
export function Summary({ view, plan }: { view: ChangeView; plan: Pick<Proposal, 'actions' | 'hazards'> }): VNode {
  const { change, loads } = view;
  const all = <a href={urls.loads({ change: change.id })}>All {loads.total} files</a>;
  return (
    <Section title={actionsHeading(change)} aside={loads.total > FILES_SHOWN && all}>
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
        <ul class="files" aria-label="Files">
          {loads.items.slice(0, FILES_SHOWN).map((load) => (
            <li key={load.id}>
              <FileLink load={load} />
              <span class="muted number">{counted(load.rowsRead, 'row')}</span>
              <Status of={load.status} />
            </li>
          ))}
        </ul>
      </div>
    </Section>
  );
}
