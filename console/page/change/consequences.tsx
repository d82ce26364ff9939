import type { VNode } from 'preact';
import type { ObjectPlan } from '../../../src/model/records.ts';
import { counted, visible } from '../format.ts';
import { usePaging } from '../parts/pager.tsx';

const NAMED = 6;

/** `Rewrite 2 objects: A, B.`, or nothing for no objects. */
export function naming(verb: string, objects: ObjectPlan[], rest = ''): string[] {
  if (objects.length === 0) return [];
  const names = objects.slice(0, NAMED).map(({ name }) => visible(name));
  const more = objects.length > NAMED ? ` and ${objects.length - NAMED} more` : '';
  return [`${verb} ${counted(objects.length, 'object')}${rest}: ${names.join(', ')}${more}.`];
}

/** What is done, a sentence each. */
export function Consequences({ of }: { of: string[] }): VNode {
  const [lines, pager] = usePaging(of, 12);
  return (
    <>
      <ul class="lines">
        {lines.map((line) => (
          <li key={line}>{line}</li>
        ))}
      </ul>
      {pager}
    </>
  );
}
