import { reportOn } from '../../src/load/report/index.ts';
import type { Session } from '../../src/model/context.ts';
import { fateOf, placesText, problemGroups, reportCsv, reportTitle, WITHHELD } from '../../src/wording/report.ts';
import { reportHtml } from '../../src/wording/report-page.ts';

const GROUPS = 50;
const VALUES = 3;
const PLACES = 8;

export interface ReportView {
  title: string;
  notes: string[];
  /** The first of them. The files have all. */
  groups: { column?: string; reason: string; count: number; examples: { value?: string; places: string }[] }[];
  files?: { html: string; csv: string };
}

export async function reportView(session: Session, { id }: { id: string }): Promise<ReportView> {
  const report = await reportOn(session, id);
  const groups = problemGroups(report.problems)
    .slice(0, GROUPS)
    .map(({ values, ...group }) => ({
      ...group,
      examples: values.slice(0, VALUES).map(({ value, withheld, places }) => ({
        value: withheld ? WITHHELD : value,
        places: placesText(places, PLACES),
      })),
    }));
  return {
    title: reportTitle(report),
    notes: [fateOf(report.load), ...report.notes],
    groups,
    files: groups.length > 0 ? { html: reportHtml(report), csv: reportCsv(report) } : undefined,
  };
}
