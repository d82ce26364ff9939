import type { VNode } from 'preact';
import type { Proposal } from '../../server/decisions.ts';
import { counted, prose, sentence } from '../format.ts';
import { Lines, Notice } from '../parts/layout.tsx';
import { Consequences } from './consequences.tsx';

/** What stands in a plan's way, under the title `refusal`, and what going ahead accepts. */
export function Warnings({ plan: { hazards, holds, questions }, refusal }: { plan: Proposal; refusal: string }): VNode {
  return (
    <>
      {holds.length > 0 && (
        <Notice tone="bad" title={refusal}>
          <Lines of={holds.map(sentence)} />
        </Notice>
      )}
      {questions.length > 0 && (
        <Notice tone="warn" title="Approval also accepts this">
          <Lines of={questions.map(({ finding }) => sentence(finding))} />
        </Notice>
      )}
      {hazards.length > 0 && (
        <Notice tone="warn" title={counted(hazards.length, 'hazard')}>
          <Consequences of={hazards.map(prose)} />
        </Notice>
      )}
    </>
  );
}
