import { baseName } from '../feeds/parts.ts';
import { groupBy } from '../model/parallel.ts';
import type { Problem } from '../model/problems.ts';
import type { Load, Report } from '../model/records.ts';
import { counted, grouped, visible } from '../model/text.ts';
import { csvLines } from './csv.ts';

export const WITHHELD = '(withheld)';

/** One thing to put right, with each value that has it and where. */
export interface ProblemGroup extends Pick<Problem, 'column' | 'reason'> {
  count: number;
  /** None, unless it is about rows. */
  values: { value?: string; withheld?: true; places: Problem[] }[];
}

/** In the order of their first problems. */
export function problemGroups(problems: Problem[]): ProblemGroup[] {
  return [...groupBy(problems, ({ column, reason }) => JSON.stringify([column, reason])).values()].map((all) => {
    const rows = all.filter(({ row }) => row !== undefined);
    const values = [...groupBy(rows, ({ value = '', withheld }) => `${withheld} ${value}`).values()];
    return {
      column: all[0].column,
      reason: all[0].reason,
      count: rows.length,
      values: values.map((places) => ({ value: places[0].value, withheld: places[0].withheld, places })),
    };
  });
}

/** Such as `lines 5, 9–12` or `sheet Prices, cells B7, B8`. */
export function placesText(problems: Problem[], most = Number.POSITIVE_INFINITY): string {
  const shown = problems.slice(0, most);
  const startOf = ({ place }: Problem): string => place.slice(0, place.lastIndexOf(' '));
  const lists = [...groupBy(shown, startOf)].map(([start, theirs]) => {
    const spans: [first: Problem, last: Problem][] = [];
    for (const one of theirs) {
      const span = spans.at(-1);
      if (span && span[1].line + 1 === one.line) span[1] = one;
      else spans.push([one, one]);
    }
    const end = ({ place }: Problem): string => place.slice(start.length + 1);
    const ends = spans.map(([first, last]) => (first === last ? end(first) : `${end(first)}–${end(last)}`));
    return `${start}${theirs.length > 1 ? 's' : ''} ${ends.join(', ')}`;
  });
  const more = problems.length - shown.length;
  return lists.join('; ') + (more > 0 ? ` and ${grouped(more)} more` : '');
}

/** What became of the file, for someone who does not know Driftline's words. */
export function fateOf({ status, rowsRead, rowsLoaded, rowsRejected }: Load): string {
  if (status === 'loaded' && rowsRejected > 0)
    return `${grouped(rowsLoaded)} of its ${counted(rowsRead, 'row')} loaded, and ${grouped(rowsRejected)} did not.`;
  if (status === 'loaded') return `It has loaded, with ${counted(rowsLoaded, 'row')}.`;
  if (status === 'unloaded') return 'Its rows have been taken out again.';
  return status === 'held' || status === 'waiting'
    ? 'None of its rows has loaded yet.'
    : 'None of its rows has loaded.';
}

export function reportTitle({ load, problems }: Report): string {
  return `${baseName(load.file)} has ${problems.length > 0 ? counted(problems.length, 'problem') : 'no problems'}`;
}

/** One line for each problem. The mark at its start makes Excel read it as UTF-8. */
export function reportCsv({ problems, notes }: Report): string {
  const columns = ['line', 'place', 'column', 'value', 'problem'].map((name) => ({ name, type: 'text' as const }));
  const rows = [
    ...problems.map(({ line, place, column, value, withheld, reason }) =>
      [String(line), place, column, withheld ? WITHHELD : value, reason].map((text) =>
        text === undefined ? null : visible(text),
      ),
    ),
    ...notes.map((note) => [null, null, null, null, note]),
  ];
  return `\ufeff${csvLines({ columns, rows }).join('\r\n')}\r\n`;
}
