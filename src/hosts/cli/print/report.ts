import type { Report } from '../../../model/records.ts';
import { counted, quoted, shorten } from '../../../model/text.ts';
import {
  fateOf,
  placesText,
  problemGroups,
  reportTitle,
  SHOWN_PLACES,
  SHOWN_VALUES,
  WITHHELD,
} from '../../../wording/report.ts';
import { firstOf, indent, paint, plain } from './text.ts';

export function reportText(report: Report): string {
  const groups = problemGroups(report.problems).flatMap(({ column, reason, count, span, values }) => {
    const lines = values.map(({ value, withheld, places }) => {
      const shown = withheld ? WITHHELD : value === undefined ? '' : quoted(shorten(value, 80));
      return plain(`${placesText(places, SHOWN_PLACES)}${shown && `: ${shown}`}`);
    });
    const heading = `${column === undefined ? '' : `${paint('bold', plain(column))}: `}${plain(reason)}`;
    return [
      '',
      count > 1 ? `${heading} (${counted(count, 'row')}${span ? `: ${plain(span)}` : ''})` : heading,
      ...indent(firstOf(lines, SHOWN_VALUES)),
    ];
  });
  return [`${plain(reportTitle(report))}. ${fateOf(report.load)}`, ...report.notes, ...groups].join('\n');
}
