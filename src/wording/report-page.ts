// One page that can be attached to an email: it has no script, and fetches nothing.

import type { Report } from '../model/records.ts';
import { counted, grouped, visible } from '../model/text.ts';
import { fateOf, type ProblemGroup, placesText, problemGroups, reportTitle, WITHHELD } from './report.ts';

const OPEN_VALUES = 6;
const OPEN_PLACES = 40;

const STYLE = `
:root { color-scheme: light dark; --ink: #1c2330; --soft: #566072; --line: #dde1e8; --page: #fff; --mark: #fdeceb; --bad: #a3231b }
@media (prefers-color-scheme: dark) { :root { --ink: #e6e9ef; --soft: #a2abba; --line: #343b49; --page: #161a22; --mark: #43211f; --bad: #ffb3ad } }
body { margin: 0 auto; max-width: 56rem; padding: 2rem 1rem; font: 1rem/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page); overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25; margin: 0 0 .5rem }
h2 { font-size: 1.1rem; margin: 0 }
p { margin: .25rem 0 }
section { border-top: 1px solid var(--line); margin-top: 1.5rem; padding-top: 1rem }
small, th, summary, i { color: var(--soft); font-size: .9rem; font-weight: 400 }
table { border-collapse: collapse; table-layout: fixed; width: 100%; margin-top: .5rem }
th, td { text-align: left; vertical-align: top; padding: .3rem .75rem .3rem 0; border-bottom: 1px solid var(--line) }
tr:last-child td { border-bottom: 0 }
th:first-child, td:first-child { width: 45% }
code { font: .9rem ui-monospace, monospace; color: var(--bad); background: var(--mark); padding: .1rem .3rem; border-radius: .2rem; white-space: pre-wrap }
summary { cursor: pointer }
a { color: inherit }`;

function text(given: string): string {
  return visible(given).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function valueRow({ value, withheld, places }: ProblemGroup['values'][0], none: string): string {
  const shown = value === undefined ? `<i>${withheld ? WITHHELD : none}</i>` : `<code>${text(value)}</code>`;
  const [first, rest] = [places.slice(0, OPEN_PLACES), places.slice(OPEN_PLACES)];
  const more =
    rest.length > 0
      ? `<details><summary>${grouped(rest.length)} more</summary>${text(placesText(rest))}</details>`
      : '';
  return `<tr><td>${shown}</td><td>${text(placesText(first))}${more}</td></tr>`;
}

function headingOf({ column, count }: ProblemGroup): string {
  return text(column ?? (count > 0 ? 'Whole rows' : 'The whole file'));
}

function section(group: ProblemGroup, index: number): string {
  const { column, reason, count, span, values } = group;
  const rows = values.map((one) => valueRow(one, column === undefined ? '(the row)' : '(empty)'));
  const [first, rest] = [rows.slice(0, OPEN_VALUES), rows.slice(OPEN_VALUES)];
  return [
    `<section id="p${index}"><h2>${headingOf(group)}${count > 0 ? ` <small>${counted(count, 'row')}</small>` : ''}</h2>`,
    `<p>${text(reason)}</p>`,
    span && `<p><small>See ${text(span)}.</small></p>`,
    first.length > 0 && `<table><tr><th>Found</th><th>Where</th></tr>\n${first.join('\n')}</table>`,
    rest.length > 0 &&
      `<details><summary>${counted(rest.length, 'more value')}</summary><table>\n${rest.join('\n')}</table></details>`,
    '</section>',
  ]
    .filter(Boolean)
    .join('\n');
}

export function reportHtml(report: Report): string {
  const { load, problems, notes } = report;
  const groups = problemGroups(problems);
  const contents = groups.map(
    (group, index) =>
      `<li><a href="#p${index}">${headingOf(group)}</a>${group.count > 0 ? ` <small>${counted(group.count, 'row')}</small>` : ''}</li>`,
  );
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${text(reportTitle(report))}</title>
<style>${STYLE}</style>
</head>
<body>
<main>
<h1>${text(reportTitle(report))}</h1>
${[fateOf(load), ...notes].map((one) => `<p>${text(one)}</p>`).join('\n')}
<p><small>Received ${load.arrivedAt.slice(0, 16).replace('T', ' ')} UTC. Reference ${text(load.id)}.</small></p>
${groups.length > 5 ? `<ol>${contents.join('\n')}</ol>` : ''}
${groups.map(section).join('\n')}
</main>
</body>
</html>
`;
}
