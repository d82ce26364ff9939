import type { Load } from '../../../model/records.ts';
import { lineAndRow } from '../../../model/row-lines.ts';
import { senderLabel } from '../../../model/scope.ts';
import { counted, grouped, shorten } from '../../../model/text.ts';
import { driftSummary } from '../../../wording/drift.ts';
import { nextCommands } from '../../../wording/next-commands.ts';
import { anomalyMessages, objectLine, outcome, rowEffects } from '../../../wording/records.ts';
import { failedTestLines } from './checks.ts';
import { driftLines, repairLines } from './drift.ts';
import { table } from './table.ts';
import { commandLines, duration, indent, moment, paint, plain, plainLines, section, type Tint } from './text.ts';

const LOOKS: Record<Load['status'], { tint: Tint; mark: string }> = {
  loaded: { tint: 'green', mark: '✓' },
  held: { tint: 'yellow', mark: '!' },
  failed: { tint: 'red', mark: '✗' },
  duplicate: { tint: 'dim', mark: '=' },
  skipped: { tint: 'dim', mark: '·' },
  waiting: { tint: 'cyan', mark: '…' },
  unloaded: { tint: 'dim', mark: '−' },
};

/** Later lines are indented, so that text inside an error cannot pass for another file's result. */
function headline(load: Load): string[] {
  const { tint, mark } = LOOKS[load.status];
  const [first, ...rest] = plainLines(outcome(load));
  return [`${paint(tint, mark)} ${paint('bold', plain(load.file))} ${first}`, ...indent(indent(rest))];
}

function anomalyLines(load: Load): string[] {
  return anomalyMessages(load).map((message) => `${paint('yellow', 'anomaly:')} ${plain(message)}`);
}

/** One file's result, as it finishes. */
export function loadLine(load: Load, flags = ''): string {
  const needsPerson =
    load.status === 'held' || load.status === 'failed' || load.rowsRejected > 0 || load.anomalies.length > 0;
  const details = [
    ...driftLines(load.drift, 12),
    ...repairLines(load.repairs),
    ...anomalyLines(load),
    ...load.warnings.map((warning) => `${paint('yellow', 'warning:')} ${plain(warning)}`),
    ...(load.status === 'held' ? failedTestLines(load, 5) : []),
    ...(needsPerson ? commandLines(nextCommands({ load }, flags)) : []),
  ];
  return [...headline(load), ...indent(details)].join('\n');
}

/** What a dry run found that a file would do. */
export function rehearsalLine(load: Load): string {
  const { tint, mark } = LOOKS[load.status];
  const fate = outcome(load, true);
  const details = [
    ...driftLines(load.drift),
    ...anomalyLines(load),
    ...(load.plan?.actions ?? []).map(plain),
    ...(load.plan?.objects ?? []).map((object) => plain(objectLine(object, 'pending'))),
    ...load.warnings.map((warning) => `${paint('yellow', 'warning:')} ${plain(warning)}`),
  ];
  return [`${paint(tint, mark)} ${paint('bold', plain(load.file))} ${plain(fate)}`, ...indent(details)].join('\n');
}

export function loadSummary(loads: Load[]): string {
  if (loads.length === 0) return 'No files.';
  const statuses = Object.entries(LOOKS).flatMap(([status, { tint }]) => {
    const count = loads.filter((load) => load.status === status).length;
    const words = status === 'duplicate' ? counted(count, status) : `${grouped(count)} ${status}`;
    return count > 0 ? paint(tint, words) : [];
  });
  const done = loads.filter(({ status }) => status === 'loaded');
  const loaded = done.reduce((sum, load) => sum + load.rowsLoaded, 0);
  const rejected = done.reduce((sum, load) => sum + load.rowsRejected, 0);
  const rows = `${counted(loaded, 'row')} loaded${rejected > 0 ? `, ${grouped(rejected)} rejected` : ''}.`;
  return `${counted(loads.length, 'file')}: ${statuses.join(', ')}. ${rows}`;
}

function note(load: Load): string {
  const rejected = load.rowsRejected > 0 && `${grouped(load.rowsRejected)} rejected`;
  const parts = [
    rejected,
    load.error ?? (driftSummary(load.drift) || load.reason),
    ...anomalyMessages(load),
    ...load.warnings,
  ];
  return parts.flatMap((part) => (part ? shorten(part.replace(/\.$/, ''), 120) : [])).join('; ');
}

export function loadsTable(loads: Load[]): string {
  if (loads.length === 0) return 'No loads yet.';
  return table(
    [
      { title: 'LOAD', whole: true },
      { title: 'FINISHED (UTC)', whole: true },
      { title: 'FILE', keep: 'end' },
      { title: 'STATUS', whole: true },
      { title: 'ROWS', align: 'right' },
      { title: 'NOTE' },
    ],
    loads.map((load) => [
      load.id,
      moment(load.finishedAt).slice(0, 16),
      load.file,
      { text: load.status, tint: LOOKS[load.status].tint },
      load.status === 'loaded' ? grouped(load.rowsLoaded) : '',
      note(load),
    ]),
  );
}

function facts(load: Load & { link?: string }): string[] {
  const rejected = load.rowsUnfit ? `${grouped(load.rowsUnfit)} would be` : grouped(load.rowsRejected);
  const rows = `${grouped(load.rowsRead)} read, ${grouped(load.rowsLoaded)} loaded, ${rejected} rejected`;
  return Object.entries({
    Load: load.id,
    Feed: load.feed,
    Sender: senderLabel(load.scope),
    Table: load.table,
    Group: load.group && [load.group, load.delivery].filter(Boolean).join(', delivery '),
    Rows: rows,
    Effect: rowEffects(load),
    Change: load.changeId,
    'As of': load.asOf && `${moment(load.asOf)} UTC`,
    Arrived: `${moment(load.arrivedAt)} UTC`,
    Finished: `${moment(load.finishedAt)} UTC`,
    Execution: load.execution,
    Link: load.link,
  }).flatMap(([label, value]) => (value ? `${paint('dim', label.padEnd(9))}  ${plain(value)}` : []));
}

function stepLines({ steps = [] }: Load): string[] {
  const width = Math.max(...steps.map(({ name }) => name.length));
  return steps.map(({ name, milliseconds, error }) => {
    const line = `${plain(name).padEnd(width)}  ${duration(milliseconds).padStart(8)}`;
    return error ? `${line}  ${paint('red', plain(error))}` : line;
  });
}

function leftOutLines({ leftOut }: Load): string[] {
  return leftOut.flatMap(({ reason, count, examples }) => [
    `${plain(reason)}: ${counted(count, 'line')}`,
    ...indent(examples.map(({ line, text }) => paint('dim', `line ${grouped(line)}${text && `: ${plain(text)}`}`))),
  ]);
}

function rejectedLines({ rejected = [], rowsRejected }: Load): string[] {
  const listed = rejected.slice(0, 50);
  const lines = listed.flatMap(({ row, line, reason, raw }) => [
    `${lineAndRow(row, { line })}: ${plain(reason)}`,
    paint('dim', `  ${plain(shorten(raw, 500))}`),
  ]);
  const more = Math.max(rowsRejected, rejected.length) - listed.length;
  return more > 0 && listed.length > 0 ? [...lines, `… and ${grouped(more)} more, in DRIFTLINE.REJECTED`] : lines;
}

export function loadDetail(load: Load & { link?: string }, flags = ''): string {
  return [
    ...headline(load),
    '',
    ...indent(facts(load)),
    ...section('Drift', driftLines(load.drift)),
    ...section('Repairs', repairLines(load.repairs)),
    ...section('Anomalies', anomalyMessages(load).map(plain)),
    ...section('Warnings', load.warnings.map(plain)),
    ...section('Failed tests', failedTestLines(load)),
    ...section('Steps', stepLines(load)),
    ...section('Lines left out', leftOutLines(load)),
    ...section('Rejected rows', rejectedLines(load)),
    ...section('Next', commandLines(nextCommands({ load }, flags, 'load'))),
  ].join('\n');
}
