import type { ComponentChildren, VNode } from 'preact';
import type { Drift } from '../../../src/model/columns.ts';
import { riskiestFirst } from '../../../src/wording/drift.ts';
import { sentence, visible } from '../format.ts';
import { Lines } from './layout.tsx';
import { usePaging } from './pager.tsx';
import type { Tone } from './status.tsx';

const KINDS: Record<Drift['kind'], [string, Tone]> = {
  added: ['Added', 'good'],
  missing: ['Missing', 'bad'],
  renamed: ['Renamed', 'info'],
  retyped: ['Retyped', 'warn'],
};

function detailOf({ kind, from, to }: Drift): string {
  if (kind === 'renamed') return `“${from}” → “${to}”`;
  return kind === 'retyped' ? `${from} → ${to}` : (to ?? '');
}

function DriftTag({ kind, ignored }: Pick<Drift, 'kind' | 'ignored'>): VNode {
  if (ignored) return <span class="tag kind">Ignored</span>;
  return <span class={`tag kind ${KINDS[kind][1]}`}>{KINDS[kind][0]}</span>;
}

export function SideBySide({ titles, rows = [] }: Pick<Drift, 'rows'> & { titles: string[] }): VNode | null {
  if (rows.length === 0) return null;
  return (
    <table class="side-by-side" aria-label="The same rows in the last file and in this one">
      <thead>
        <tr>
          {['Key', ...titles].map((title, at) => (
            <th key={at} scope="col">
              {visible(title)}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(({ key, before, after }) => (
          <tr key={key + before}>
            <td>{visible(key)}</td>
            <td>{visible(before)}</td>
            <td>{visible(after)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function DriftList({ drift, control }: { drift: Drift[]; control?(entry: Drift): ComponentChildren }): VNode {
  const [entries, pager] = usePaging(riskiestFirst(drift), 12);
  return (
    <>
      <ul class="drift">
        {entries.map((entry) => (
          <li key={entry.column}>
            <DriftTag kind={entry.kind} ignored={entry.ignored} />
            <div class="words">
              <p>
                <code class="name">{visible(entry.column)}</code> <span class="muted">{visible(detailOf(entry))}</span>
              </p>
              {entry.evidence && (
                <div class="evidence">
                  <Lines of={entry.evidence.map(sentence)} />
                  <SideBySide rows={entry.rows} titles={[`${entry.from} (last file)`, `${entry.to} (this file)`]} />
                </div>
              )}
              {control?.(entry)}
            </div>
          </li>
        ))}
      </ul>
      {pager}
    </>
  );
}
