import type { Drift } from '../model/columns.ts';
import type { Change, Load, ObjectPlan } from '../model/records.ts';

export interface NextCommand {
  purpose: string;
  command: string;
}

type Step = [purpose: string, words: string];

export function approvalPurpose(drift: Drift[]): string {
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
  if (change?.owed) {
    steps.push(['Finish it', change.owed === 'apply' ? 'apply' : `${change.owed} ${change.id}`]);
  } else if (id && pending) {
    const refusal = load || change?.feed ? 'Decline the file' : 'Decline it';
    const isTableGone = change?.feed === undefined && change?.columns.after.length === 0;
    const choices = decisions(
      id,
      change?.drift ?? load?.drift ?? [],
      isTableGone ? [] : (change?.objects ?? []),
      refusal,
    );
    const isProposed = (change?.repairs ?? load?.repairs) !== undefined && !(load ?? change)?.needsFix;
    if (isProposed)
      choices.splice(0, 1, ['Repair the file', `approve ${id} --repair`], ['Load it as it is', `approve ${id}`]);
    const fixed: Step = ['Once it is fixed', `approve ${id}`];
    steps.push(...((load ?? change)?.needsFix ? [...choices.slice(1), fixed] : choices));
  }
  if (change?.status === 'applied' && !change.owed && change.objects.some(({ action }) => action === 'rewritten')) {
    steps.push(['Undo the rewrites', `rollback ${change.id}`]);
  }
  // A name that a shell might act on is never put in a command.
  const repairs = (load?.anomalies ?? [])
    .flatMap(({ column, repair }) => (repair ? `${column}=${repair}` : []))
    .filter((one) => /^[\w=*/ -]+$/.test(one));
  if (load?.status === 'loaded' && repairs.length > 0 && /^[\w.-]+$/.test(load.feed))
    steps.push(['Repair it and later files', `repair ${load.feed} "${repairs.join('" "')}" --from ${load.id}`]);
  if (load?.status === 'loaded' && load.anomalies.length > 0) steps.push(['Take the file out', `unload ${load.id}`]);
  const isDoubted = load?.status === 'held' && (load.drift.some(({ kind }) => kind === 'retyped') || load.failedTests);
  if (load && (isDoubted || load.rowsUnfit || load.rowsRejected > 0))
    steps.push(['Tell the sender', `report ${load.id}`]);
  if (load && showing !== 'load') {
    if (load.status === 'loaded' && load.rowsRejected > 0) steps.push(['See the rejected rows', `runs ${load.id}`]);
    else if (load.failedTests) steps.push(['See the offending rows', `runs ${load.id}`]);
    else if (load.status === 'failed' || steps.length === 0) steps.push(['See the steps', `runs ${load.id}`]);
  }
  return steps.map(([purpose, words]) => ({ purpose, command: `driftline ${words}${flags}` }));
}
