import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { GivenRepair, Repair } from '../../../src/model/repair.ts';
import { agreementWords, evidenceTitles } from '../../../src/wording/repairs.ts';
import { sentence, visible } from '../format.ts';
import { SideBySide } from '../parts/drift.tsx';
import { Button, Section } from '../parts/layout.tsx';

interface RepairsProps {
  proposed: Repair[];
  /** The chosen ones, as the file's shared rows have judged them. */
  tried: Repair[];
  /** Absent while the file is to load as it is. */
  chosen: GivenRepair[] | undefined;
  onChoose?(repairs: GivenRepair[] | undefined): void;
}

function Entry({
  repair,
  evidence,
  onEdit,
}: {
  repair: GivenRepair;
  evidence?: Repair;
  onEdit?(sql: string): void;
}): VNode {
  const [text, setText] = useState(repair.sql);
  const column = visible(repair.column);
  return (
    <li>
      <span class="tag kind warn">{evidence?.kind ?? 'edited'}</span>
      <div class="words">
        <p>
          <code class="name">{column}</code> <span class="muted">{evidence && sentence(agreementWords(evidence))}</span>
        </p>
        {onEdit ? (
          <div class="repair">
            <input
              aria-label={`The repair of ${column}`}
              value={text}
              spellcheck={false}
              onInput={(event) => setText(event.currentTarget.value)}
              onChange={() => onEdit(text.trim())}
            />
            <Button onClick={() => onEdit(text.trim())}>Try it</Button>
          </div>
        ) : (
          <code>{visible(repair.sql)}</code>
        )}
        {evidence && (
          <div class="evidence">
            <SideBySide rows={evidence.rows} titles={Object.values(evidenceTitles(evidence))} />
          </div>
        )}
      </div>
    </li>
  );
}

/** A change's repairs with their evidence, and the choice of loading with them, edited or not. */
export function Repairs({ proposed, tried, chosen, onChoose }: RepairsProps): VNode {
  const given = proposed.map(({ column, sql }) => ({ column, sql }));
  const shown = chosen ?? given;
  const edit = (column: string) => (sql: string) =>
    onChoose?.(shown.map((one) => (one.column === column ? { column, sql } : one)));
  const choice = onChoose && (
    <label class="switch">
      <input type="checkbox" checked={chosen !== undefined} onChange={() => onChoose(chosen ? undefined : given)} />
      Repair the files
    </label>
  );
  return (
    <Section title="Repairs" aside={choice}>
      <div class="card">
        <ul class="drift">
          {shown.map((repair) => (
            <Entry
              key={`${repair.column} ${chosen === undefined}`}
              repair={repair}
              evidence={[...proposed, ...tried].find(
                ({ column, sql }) => column === repair.column && sql === repair.sql,
              )}
              onEdit={onChoose && edit(repair.column)}
            />
          ))}
        </ul>
      </div>
    </Section>
  );
}
