import { structuredPatch } from 'diff';
import type { Change, ObjectPlan } from '../../../model/records.ts';
import { driftSummary } from '../../../wording/drift.ts';
import { nextCommands } from '../../../wording/next-commands.ts';
import { actionsHeading, changeStatus, modelLine, objectLine } from '../../../wording/records.ts';
import { driftLines, repairLines } from './drift.ts';
import { table } from './table.ts';
import { commandLines, firstOf, indent, moment, paint, plain, plainLines, section, type Tint } from './text.ts';

const TINTS: Record<Change['status'], Tint> = {
  pending: 'yellow',
  applied: 'green',
  rejected: 'dim',
  rolled_back: 'dim',
  failed: 'red',
};

function downstream({ objects, status }: Change): string {
  const rewritten = objects.filter(({ action }) => action === 'rewritten').length;
  const review = objects.filter(({ action }) => action === 'needs_review').length;
  return [
    review > 0 && `${review} to review`,
    rewritten > 0 && `${rewritten} ${status === 'pending' ? 'will be ' : ''}rewritten`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function changesTable(changes: Change[]): string {
  if (changes.length === 0) return 'No changes.';
  return table(
    [
      { title: 'CHANGE', whole: true },
      { title: 'FOUND (UTC)', whole: true },
      { title: 'TABLE' },
      { title: 'STATUS', whole: true },
      { title: 'DRIFT' },
    ],
    changes.map((change) => [
      change.id,
      moment(change.createdAt).slice(0, 16),
      change.table,
      { text: changeStatus(change), tint: change.owed ? 'yellow' : TINTS[change.status] },
      [driftSummary(change.drift) || change.reason, downstream(change)].filter(Boolean).join('; '),
    ]),
  );
}

/** What is left for a person once a change is applied. */
function sequelLines({ id, hazards, dbt }: Change, flags: string, limit: number): string[] {
  const review = (dbt?.models ?? []).filter(({ action }) => action === 'needs_review').map(modelLine);
  return [
    ...firstOf(
      [...hazards, ...review].map((line) => paint('yellow', plain(line))),
      limit,
    ),
    ...(dbt?.patch ? [`A patch for dbt is waiting: driftline changes ${plain(id)} --patch${flags}`] : []),
  ];
}

/** What a decision came to, with whatever it did downstream. */
export function decisionLines(change: Change, flags = '', limit = Number.POSITIVE_INFINITY): string {
  const status = paint(TINTS[change.status], changeStatus(change));
  const touched = change.status === 'rejected' ? [] : change.objects.filter(({ action }) => action !== 'unchanged');
  const next = change.status === 'pending' && !change.feed ? commandLines(nextCommands({ change }, flags)) : [];
  const urgent = touched.toSorted((a, b) => Number(b.action === 'needs_review') - Number(a.action === 'needs_review'));
  const fates = urgent.map((object) => plain(objectLine(object, change.status)));
  const lines = [
    ...firstOf(fates, limit),
    ...(change.status === 'applied' ? sequelLines(change, flags, limit) : []),
    ...next,
  ];
  const verdict =
    change.status === 'pending' && !change.owed ? `was not applied, and is still ${status}` : `is ${status}`;
  return [`Change ${plain(change.id)} to ${plain(change.table)} ${verdict}.`, ...indent(lines)].join('\n');
}

function diffLines(before: string, after: string): string[] {
  const [old = '', fresh = ''] = [before, after].map((sql) => `${plainLines(sql.trimEnd()).join('\n')}\n`);
  const { hunks } = structuredPatch('', '', old, fresh, '', '', { context: 3 });
  const tints: Record<string, Tint> = { '+': 'green', '-': 'red' };
  return hunks.flatMap(({ oldStart, lines }) => [
    ...(oldStart > 1 ? [paint('dim', `@ line ${oldStart}`)] : []),
    ...lines.map((line) => paint(tints[line.charAt(0)], `${line.charAt(0)} ${line.slice(1)}`)),
  ]);
}

export function objectLines(object: ObjectPlan, status: Change['status']): string[] {
  const tint = ({ rewritten: 'bold', unchanged: 'dim', needs_review: 'yellow' } as const)[object.action];
  const diff = object.after === undefined ? [] : diffLines(object.before, object.after);
  return [paint(tint, plain(objectLine(object, status))), ...indent(diff)];
}

export function changeDetail(change: Change, flags = '', isRecorded = true): string {
  const status = paint(TINTS[change.status], changeStatus(change));
  const source = change.feed
    ? `in the feed ${plain(change.feed)}`
    : change.file
      ? `in ${plain(change.file)}`
      : 'by a scan';
  const decided = change.decidedAt ? `, decided ${moment(change.decidedAt)} UTC` : '';
  const hazards = change.hazards.map((hazard) => paint('yellow', plain(hazard)));
  return [
    `${paint('bold', `Change ${plain(change.id)} to ${plain(change.table)}`)}: ${status}`,
    paint('dim', `Found ${source} ${moment(change.createdAt)} UTC${decided}`),
    ...section(
      `Reason given by ${plain(change.decidedBy ?? '')}`,
      change.decidedBecause ? plainLines(change.decidedBecause) : [],
    ),
    ...section('Why', change.reason ? plainLines(change.reason) : []),
    ...section('Drift', driftLines(change.drift, change.drift.length, true)),
    ...section('Proposed repairs', repairLines(change.repairs)),
    ...section(actionsHeading(change), change.actions.map(plain)),
    ...section('Hazards', hazards),
    ...section(
      change.status === 'pending' && change.objects.some(({ after }) => after)
        ? 'Downstream, if approved'
        : 'Downstream',
      change.objects.flatMap((object) => objectLines(object, change.status)),
    ),
    ...section(
      'dbt models',
      (change.dbt?.models ?? []).map((model) => plain(modelLine(model))),
    ),
    ...section('Next', isRecorded ? commandLines(nextCommands({ change }, flags, 'change')) : []),
  ].join('\n');
}
