import type { ExampleRow, Replay } from '../../../model/replay.ts';
import { counted, grouped, shorten } from '../../../model/text.ts';
import { driftLines } from './drift.ts';
import { commandLines, indent, paint, plain, plainLines } from './text.ts';

const SHOWN_COLUMNS = 8;

const cell = (value: ExampleRow[string] | undefined): string => (value === null ? 'NULL' : shorten(String(value), 40));

function rowLine(row: ExampleRow): string {
  return Object.entries(row)
    .slice(0, SHOWN_COLUMNS)
    .map(([name, value]) => `${name} ${cell(value)}`)
    .join(', ');
}

function changeLine({ before, after }: { before: ExampleRow; after: ExampleRow }): string {
  const [first = '', ...names] = Object.keys(after);
  const changed = [first, ...names].filter((name) => before[name] !== after[name]).slice(0, SHOWN_COLUMNS);
  return `${first} ${cell(before[first])}: ${changed.map((name) => `${name} ${cell(before[name])} → ${cell(after[name])}`).join(', ')}`;
}

function differenceLines({ difference }: Replay): string[] {
  if (!difference) return [];
  const { rowsAdded, rowsRemoved, rowsChanged, added, removed, changed } = difference;
  return [
    `${counted(rowsAdded, 'row')} would be added, ${grouped(rowsRemoved)} removed and ${grouped(rowsChanged)} changed.`,
    ...added.map((row) => paint('green', plain(`+ ${rowLine(row)}`))),
    ...removed.map((row) => paint('red', plain(`- ${rowLine(row)}`))),
    ...changed.map((pair) => paint('yellow', plain(`~ ${changeLine(pair)}`))),
  ];
}

export function replayLines(replay: Replay, flags = ''): string {
  const { table, status, files, rowsBefore, rowsAfter, reason = '', changeId, backup, difference } = replay;
  const name = paint('bold', plain(table));
  const built = files > 0 ? `, after reading ${counted(files, 'file')}` : '';
  const [first, ...rest] = plainLines(reason);
  const headline = {
    replayed: `${paint('green', '✓')} ${name} ${difference ? 'would have' : 'now has'} ${counted(rowsAfter, 'row')}${built}. It ${difference ? 'has' : 'had'} ${grouped(rowsBefore)}.`,
    held: `${paint('yellow', '!')} The replay of ${name} ${changeId ? 'is' : 'would be'} held, and nothing has changed: ${first}`,
    failed: `${paint('red', '✗')} The replay of ${name} failed, and nothing has changed: ${first}`,
  }[status];
  const decisions = [
    { purpose: 'See the plan', command: `driftline changes ${changeId}${flags}` },
    { purpose: 'Approve it', command: `driftline approve ${changeId}${flags}` },
    { purpose: 'Decline it', command: `driftline reject ${changeId}${flags}` },
  ];
  const details = [
    ...rest,
    ...driftLines(replay.drift),
    ...differenceLines(replay),
    ...replay.warnings.map((warning) => `${paint('yellow', 'warning:')} ${plain(warning)}`),
    ...(backup ? [paint('dim', `The old rows are in ${plain(backup)}.`)] : []),
    ...(status === 'held' && changeId ? commandLines(decisions) : []),
  ];
  return [headline, ...indent(details)].join('\n');
}

export const DRY_RUN = 'This was a dry run: nothing was changed.';
