import type { VNode } from 'preact';
import type { DbtPlan } from '../../../src/model/records.ts';
import { prose, visible } from '../format.ts';
import { Grid, type GridColumn } from '../parts/grid.tsx';
import { Section } from '../parts/layout.tsx';
import { usePaging } from '../parts/pager.tsx';
import { Status } from '../parts/status.tsx';

const COLUMNS: GridColumn<DbtPlan['models'][number]>[] = [
  { title: 'Model', class: 'lead', cell: ({ file }) => <code class="clip">{visible(file)}</code> },
  { title: 'Status', cell: ({ action }) => <Status of={action} /> },
  { title: 'Why', class: 'text rest', cell: ({ reason }) => prose(reason) },
];

/** dbt's models are never replaced in the warehouse. They get a patch, which a person applies. */
export function Dbt({ plan: { models, patch }, changeId }: { plan: DbtPlan; changeId: string }): VNode | null {
  const [shown, pager] = usePaging(models, 12);
  if (models.length === 0 && !patch) return null;
  const lines = patch.trimEnd().split('\n');
  return (
    <Section title="dbt project" aside={patch && <code>driftline changes {changeId} --patch | git apply</code>}>
      <div class="card">
        {models.length > 0 && <Grid label="dbt models" columns={COLUMNS} items={shown} />}
        {pager}
        {patch && (
          <details class="patch">
            <summary>The patch</summary>
            {lines.map((line, index) => (
              <code key={index} class={{ '+': 'good', '-': 'bad', '@': 'quiet' }[line.charAt(0)]}>
                {visible(line)}
              </code>
            ))}
          </details>
        )}
      </div>
    </Section>
  );
}
