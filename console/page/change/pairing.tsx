import type { VNode } from 'preact';
import type { Drift } from '../../../src/model/columns.ts';
import { visible } from '../format.ts';
import { DriftList } from '../parts/drift.tsx';
import type { Choices } from './choices.ts';

interface PairingProps {
  /** As the change was recorded, with its suggestions. */
  found: Drift[];
  /** Under the pairs that are chosen. */
  drift: Drift[];
  renames: Choices['renames'];
  onPair?(renames: Choices['renames']): void;
}

/** The drift, with a choice of new header beside each column that the file lacks. */
export function Pairing({ found, drift, renames, onPair }: PairingProps): VNode {
  const suggestions = found.filter(({ kind }) => kind === 'renamed');
  const suggested = suggestions.map(({ column, to = '' }) => ({ from: column, to }));
  const headers = [
    ...suggested.map(({ to }) => to),
    ...found.filter(({ kind }) => kind === 'added').map(({ column }) => column),
  ];
  const pairs = renames ?? suggested;
  const isSuggested = (from: string, to?: string): boolean =>
    suggested.some((pair) => pair.from === from && pair.to === to);

  function pair(from: string, to: string): void {
    const next = [...pairs.filter((other) => other.from !== from && other.to !== to), ...(to ? [{ from, to }] : [])];
    const isAsFound = next.length === suggested.length && next.every((one) => isSuggested(one.from, one.to));
    onPair?.(isAsFound ? undefined : next);
  }

  function control(entry: Drift): VNode | null {
    const { kind, from } = entry;
    // A column that was renamed in the warehouse is listed under its new name.
    const isGone = kind === 'renamed' && !found.some((one) => one.column === entry.column && one.kind !== 'added');
    const column = isGone && from ? from : entry.column;
    if (!onPair || headers.length === 0 || (kind !== 'renamed' && kind !== 'missing')) return null;
    return (
      <select
        aria-label={`The new header of ${visible(column)}`}
        value={pairs.find(({ from }) => from === column)?.to ?? ''}
        onChange={(event) => pair(column, event.currentTarget.value)}
      >
        {headers.map((header) => (
          <option key={header} value={header}>
            Now “{visible(header)}”{isSuggested(column, header) && ' (suggested)'}
          </option>
        ))}
        <option value="">Not renamed</option>
      </select>
    );
  }

  const withEvidence = drift.map((entry) => {
    const { evidence, rows } = suggestions.find(({ column, to }) => column === entry.column && to === entry.to) ?? {};
    return { ...entry, evidence: entry.evidence ?? evidence, rows: entry.rows ?? rows };
  });
  return <DriftList drift={withEvidence} control={control} />;
}
