import type { Drift } from '../model/columns.ts';
import { grouped, shorten } from '../model/text.ts';

export function driftLine({ kind, column, from, to }: Drift): string {
  switch (kind) {
    case 'added':
      return `added ${column}${to ? ` as ${to}` : ''}`;
    case 'missing':
      return `missing ${column}`;
    case 'renamed':
      return `renamed ${column}${from && to ? `: "${from}" → "${to}"` : ''}`;
    case 'retyped':
      return `retyped ${column}${from && to ? `: ${from} → ${to}` : ''}`;
  }
}

const BY_RISK: Drift['kind'][] = ['renamed', 'retyped', 'missing', 'added'];

/** So that a list that is cut short keeps what most needs a look. */
export function riskiestFirst(drift: Drift[]): Drift[] {
  return BY_RISK.flatMap((kind) => drift.filter((entry) => entry.kind === kind));
}

/** `renamed COLOUR, 12 added` */
export function driftSummary(drift: Drift[]): string {
  return BY_RISK.flatMap((kind) => {
    const columns = drift.filter((entry) => entry.kind === kind).map((entry) => shorten(entry.column, 40));
    if (columns.length === 0) return [];
    return columns.length <= 2 ? `${kind} ${columns.join(' and ')}` : `${grouped(columns.length)} ${kind}`;
  }).join(', ');
}
