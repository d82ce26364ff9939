import type { Change, DbtPlan, Load, ObjectPlan } from '../ledger/records.ts';
import { needsMending } from '../schema/policy.ts';
import type { Drift } from '../schema/types.ts';

export interface NextCommand {
  purpose: string;
  command: string;
}

// Control characters, line separators, and the invisible marks that reorder or hide text. Joiners stay: scripts need them.
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029\u200b\u2060\ufeff\u{e0000}-\u{e007f}]/gu;
const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** The text on one line, with each character that would act on a display spelled out as an escape. */
export function visible(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const code = (character.codePointAt(0) ?? 0).toString(16);
    return ESCAPES[character] ?? (code.length > 4 ? `\\u{${code}}` : `\\u${code.padStart(4, '0')}`);
  });
}

/** At most `length` UTF-16 units, and never half a character. */
export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

// By hand, because the first use of Intl costs tens of milliseconds.
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function driftLine({ kind, column, from, to }: Drift): string {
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
    const columns = drift.filter((entry) => entry.kind === kind).map((entry) => shorten(entry.column, 40));
    if (columns.length === 0) return [];
    return columns.length <= 2 ? `${kind} ${columns.join(' and ')}` : `${grouped(columns.length)} ${kind}`;
  }).join(', ');
}

/** What became of the file, as a sentence that follows its name. */
export function outcome(load: Load): string {
  const why = load.error ?? load.reason;
  const because = why ? `: ${why}` : '';
  switch (load.status) {
    case 'loaded': {
      const rejected = load.rowsRejected > 0 ? `, and rejected ${grouped(load.rowsRejected)}` : '';
      return `loaded ${counted(load.rowsLoaded, 'row')} into ${load.table}${rejected}`;
    }
    case 'held':
      return `is held${because}`;
    case 'failed':
      return `failed${because}`;
    case 'duplicate':
      return `is a duplicate${because}`;
    case 'skipped':
      return `was skipped${because}`;
  }
}

export function objectLine({ name, action, engine, reason }: ObjectPlan): string {
  const author = { rules: 'the rules', llm: 'the LLM', person: 'a person' };
  const rewritten = engine ? `rewritten by ${author[engine]}` : 'rewritten';
  const fate = { rewritten, unchanged: 'unchanged', needs_review: 'needs a look' }[action];
  return `${name}: ${fate}${reason ? `. ${reason}` : ''}`;
}

export function modelLine({ name, action, reason }: DbtPlan['models'][number]): string {
  return `${name}: ${{ patched: 'in the patch', unchanged: 'needs no edit', needs_review: 'needs a look' }[action]}. ${reason}`;
}

/** The heading over a change's actions. */
export function actionsHeading({ status }: Change): string {
  return {
    pending: 'Approval would',
    applied: 'Done',
    rejected: 'Approval would have',
    rolled_back: 'Done, then rolled back',
    failed: 'Attempted',
  }[status];
}

type Step = [purpose: string, words: string];

function approvalPurpose(drift: Drift[]): string {
  const renames = drift.filter(({ kind }) => kind === 'renamed').length;
  const retyped = drift.filter(({ kind }) => kind === 'retyped');
  if (renames > 0 && retyped.length === 0) return renames === 1 ? 'Accept the rename' : 'Accept the renames';
  if (renames === 0 && retyped.length > 0 && retyped.every(({ to }) => to === 'text')) {
    return retyped.length === 1 ? 'Make it text' : 'Make them text';
  }
  return 'Approve it';
}

function decisions(id: string, drift: Drift[], objects: ObjectPlan[], refusal: string): Step[] {
  const steps: Step[] = [[approvalPurpose(drift), `approve ${id}`]];
  if (drift.some(({ kind }) => kind === 'renamed')) steps.push(['Keep the columns apart', `approve ${id} --no-rename`]);
  else if (drift.some(({ kind }) => kind === 'missing') && drift.some(({ kind }) => kind === 'added')) {
    steps.push(['Name a rename', `approve ${id} --rename OLD=NEW`]);
  }
  if (objects.some(({ action }) => action === 'needs_review')) {
    steps.push(['Use your own SQL', `approve ${id} --ddl OBJECT=FILE`]);
    steps.push(['Leave an object as it is', `approve ${id} --skip OBJECT`]);
  }
  return [...steps, [refusal, `reject ${id}`]];
}

/** What a person can run next. `showing` leaves out the command that would print the same page again. */
export function nextCommands(
  { load, change }: { load?: Load; change?: Change },
  flags = '',
  showing?: 'load' | 'change',
): NextCommand[] {
  const id = change?.id ?? load?.changeId;
  const pending = change ? change.status === 'pending' : load?.status === 'held';
  const steps: Step[] = [];
  if (id && showing !== 'change') steps.push([pending ? 'See the plan' : 'See the change', `changes ${id}`]);
  if (change?.dbt?.patch) steps.push(['Get the patch for dbt', `changes ${change.id} --patch`]);
  if (id && pending) {
    const refusal = load || change?.feed ? 'Refuse the file' : 'Refuse it';
    const choices = decisions(id, change?.drift ?? load?.drift ?? [], change?.objects ?? [], refusal);
    const mended: Step = ['Once it is mended', `approve ${id}`];
    steps.push(...(needsMending(load?.reason ?? change?.reason) ? [...choices.slice(1), mended] : choices));
  }
  if (change?.status === 'applied' && change.objects.some(({ action }) => action === 'rewritten')) {
    steps.push(['Undo the rewrites', `rollback ${change.id}`]);
  }
  if (load && showing !== 'load') {
    if (load.status === 'loaded' && load.rowsRejected > 0) steps.push(['See the rejected rows', `runs ${load.id}`]);
    else if (load.failedTests) steps.push(['See the offending rows', `runs ${load.id}`]);
    else if (load.status === 'failed' || !id) steps.push(['See the steps', `runs ${load.id}`]);
  }
  return steps.map(([purpose, words]) => ({ purpose, command: `driftline ${words}${flags}` }));
}
