import type { Drift } from '../model/columns.ts';
import { grouped, shorten } from '../model/text.ts';

export function driftLine({ kind, column, from, to, ignored }: Drift): string {
  if (ignored) return `ignored the new column ${column} (onDrift: ignore)`;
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
    const entries = drift.filter((entry) => entry.kind === kind);
    const columns = entries.map((entry) => shorten(entry.column, 40));
    const verb = entries.every(({ ignored }) => ignored) ? 'ignored' : kind;
    if (columns.length === 0) return [];
    return columns.length <= 2 ? `${verb} ${columns.join(' and ')}` : `${grouped(columns.length)} ${verb}`;
  }).join(', ');
}
