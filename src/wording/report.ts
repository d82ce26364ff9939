import { baseName } from '../feeds/parts.ts';
import { groupBy } from '../model/parallel.ts';
import type { Problem } from '../model/problems.ts';
import type { Load, Report } from '../model/records.ts';
import { counted, grouped, visible } from '../model/text.ts';
import { csvLines } from './csv.ts';

export const WITHHELD = '(withheld)';
export const SHOWN_VALUES = 5;
export const SHOWN_PLACES = 8;

/** One thing to put right, with each value that has it and where. */
export interface ProblemGroup extends Pick<Problem, 'column' | 'reason'> {
  count: number;
  /** Where they all are, if they have many values. */
  span?: string;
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
      span: values.length > SHOWN_VALUES ? placesText(rows, SHOWN_PLACES) : undefined,
      values: values.map((places) => ({ value: places[0].value, withheld: places[0].withheld, places })),
    };
  });
}

/** Such as `lines 5, 9–12` or `sheet Prices, cells B7, B8`, with at most so many spans. */
export function placesText(problems: Problem[], most = Number.POSITIVE_INFINITY): string {
  const startOf = ({ place }: Problem): string => place.slice(0, place.lastIndexOf(' '));
  const endOf = ({ place }: Problem): string => place.slice(place.lastIndexOf(' ') + 1);
  const spans: [first: Problem, last: Problem][] = [];
  let shown = 0;
  for (const one of problems) {
    const span = spans.at(-1);
    if (span && span[1].line + 1 === one.line && startOf(span[1]) === startOf(one)) span[1] = one;
    else if (spans.length < most) spans.push([one, one]);
    else break;
    shown++;
  }
  const lists = [...groupBy(spans, ([first]) => startOf(first))].map(([start, theirs]) => {
    const ends = theirs.map(([first, last]) => (first === last ? endOf(first) : `${endOf(first)}–${endOf(last)}`));
    return `${start}${theirs.length > 1 || theirs[0][0] !== theirs[0][1] ? 's' : ''} ${ends.join(', ')}`;
  });
  return lists.join('; ') + (shown < problems.length ? ` and ${grouped(problems.length - shown)} more` : '');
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
