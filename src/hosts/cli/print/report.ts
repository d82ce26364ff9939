import type { Report } from '../../../model/records.ts';
import { counted, quoted, shorten } from '../../../model/text.ts';
import { fateOf, placesText, problemGroups, reportTitle, WITHHELD } from '../../../wording/report.ts';
import { firstOf, indent, paint, plain } from './text.ts';

const SHOWN_VALUES = 5;
const SHOWN_PLACES = 8;

export function reportText(report: Report): string {
  const groups = problemGroups(report.problems).flatMap(({ column, reason, count, values }) => {
    const lines = values.map(({ value, withheld, places }) => {
      const shown = withheld ? WITHHELD : value === undefined ? '' : quoted(shorten(value, 80));
      return plain(`${placesText(places, SHOWN_PLACES)}${shown && `: ${shown}`}`);
    });
    const heading = `${column === undefined ? '' : `${paint('bold', plain(column))}: `}${plain(reason)}`;
    return ['', count > 1 ? `${heading} (${counted(count, 'row')})` : heading, ...indent(firstOf(lines, SHOWN_VALUES))];
  });
  return [`${plain(reportTitle(report))}. ${fateOf(report.load)}`, ...report.notes, ...groups].join('\n');
}
