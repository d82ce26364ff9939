import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Approval, Change } from '../../../src/model/records.ts';
import type { Decision, Proposal } from '../../server/decisions.ts';
import type { Fingerprint } from '../../server/fingerprint.ts';
import { type Progress, useQuery, useRequest } from '../api.ts';
import { prose, visible } from '../format.ts';
import { Skeleton, Trouble } from '../parts/answer.tsx';
import { Dialog } from '../parts/dialog.tsx';
import { Button, Notice } from '../parts/layout.tsx';
import { ReplayResult } from '../parts/replay.tsx';
import { Consequences, naming } from './consequences.tsx';
import { Warnings } from './warnings.tsx';

export interface DecisionProps {
  change: Change;
  isReplay: boolean;
  /** What the page showed when the dialog was opened. */
  shown: Fingerprint;
  approval: Approval;
  onClose(): void;
  onDecided(decision: Decision): void;
  onReplan(): void;
}

interface ConfirmProps extends Pick<DecisionProps, 'onClose' | 'onDecided' | 'onReplan'> {
  title: string;
  verb: string;
  danger?: boolean;
  /** What the decision would do, where that has to be asked. */
  plan?: Progress<Proposal>;
  work: Progress<Decision>;
  /** Absent while it would be refused. */
  decide?(reason: string): Promise<Decision | undefined>;
  children: ComponentChildren;
}

function Confirm({
  title,
  verb,
  danger,
  plan,
  work,
  decide,
  children,
  onClose,
  onDecided,
  onReplan,
}: ConfirmProps): VNode {
  const stale = [plan?.error, work.error].find((error) => error?.isStale);
  const [reason, setReason] = useState('');
  const go = async (): Promise<void> => {
    const decision = await decide?.(reason);
    if (decision) onDecided(decision);
  };
  const confirm = stale ? (
    <Button kind="primary" onClick={onReplan}>
      See it as it is now
    </Button>
  ) : (
    <Button kind={danger ? 'danger' : 'primary'} disabled={!decide || plan?.busy} busy={work.busy} onClick={go}>
      {verb}
    </Button>
  );
  return (
    <Dialog title={title} work={work} onClose={onClose} confirm={confirm}>
      {stale ? (
        <Notice tone="bad" title="Refused: what you were shown is out of date">
          {prose(stale.message)} Nothing has been changed.
        </Notice>
      ) : (
        <>
          {plan && <Trouble of={plan} title="It could not be planned" />}
          {plan && !plan.data && !plan.error ? <Skeleton label="Planning" /> : children}
          {decide && (
            <label class="field">
              Your reason, for the record (optional)
              <input maxLength={500} value={reason} onInput={(event) => setReason(event.currentTarget.value)} />
            </label>
          )}
          <Trouble of={work} title="It ended with an error" />
        </>
      )}
    </Dialog>
  );
}

function Force({ on, set, children }: { on: boolean; set(on: boolean): void; children: string }): VNode {
  return (
    <label class="switch">
      <input type="checkbox" checked={on} onChange={() => set(!on)} />
      {children}
    </label>
  );
}

function approvalLines({ change, approval, shown, isReplay }: DecisionProps, { actions, objects }: Proposal): string[] {
  const earlier = new Map(change.status === 'applied' ? change.objects.map((object) => [object.name, object]) : []);
  const isSkipped = ({ name }: { name: string }): boolean => approval.skip?.includes(name) ?? false;
  const rewritten = objects.filter(
    ({ name, action, after }) =>
      action === 'rewritten' && !(earlier.get(name)?.action === action && earlier.get(name)?.after === after),
  );
  const untouched = objects.filter(({ action }) => action !== 'rewritten');
  const files = shown.files.length;
  return [
    ...actions.map(prose),
    ...naming(
      'Replace',
      rewritten.filter(({ engine, forced }) => engine === 'person' && !forced),
      ' with your DDL',
    ),
    ...naming(
      'Replace',
      rewritten.filter(({ forced }) => forced),
      ' with DDL that the proof refused',
    ),
    ...naming(
      'Rewrite',
      rewritten.filter(({ engine }) => engine !== 'person'),
    ),
    ...naming('Leave out', untouched.filter(isSkipped)),
    ...naming(
      'Leave',
      untouched.filter((object) => object.action === 'needs_review' && !isSkipped(object)),
      ' without the change, for review',
    ),
    ...naming(
      'Shield',
      untouched.filter(({ name, shield }) => shield && !earlier.has(name)),
      ', to keep the old columns and meaning',
    ),
    ...(isReplay ? ['Replay the feed’s files, and swap the result in.'] : []),
    ...(files > 0
      ? [`Load ${files === 1 ? 'the file that waits' : `the ${files} files that wait, oldest first`}.`]
      : []),
  ];
}

export function ApproveDialog(props: DecisionProps): VNode {
  const { change, shown } = props;
  const [force, setForce] = useState(false);
  const approval = { ...props.approval, force };
  const plan = useQuery('planApproval', { approval, shown });
  const work = useRequest('approve');
  const isSound = plan.data?.holds.length === 0;
  const accepted = plan.data?.questions.map(({ key }) => key);
  const isAmending = change.status === 'applied';
  const mayForce = force || plan.data?.forcible;
  return (
    <Confirm
      {...props}
      title={`${isAmending ? 'Apply your edits downstream of' : 'Approve the change to'} ${visible(change.table)}?`}
      verb={isAmending ? 'Apply' : 'Approve'}
      plan={plan}
      work={work}
      decide={
        isSound
          ? (reason) => work.send({ reason, approval: { ...approval, accepted }, shown: plan.data?.shown ?? shown })
          : undefined
      }
    >
      {plan.data && isSound && (
        <>
          <p>This will:</p>
          <Consequences of={approvalLines(props, plan.data)} />
        </>
      )}
      {plan.data && <Warnings plan={plan.data} refusal="This would be refused" />}
      {mayForce && (
        <Force on={force} set={setForce}>
          Force it, although those objects may break or change their answers
        </Force>
      )}
    </Confirm>
  );
}

export function DeclineDialog(props: DecisionProps): VNode {
  const { change, shown } = props;
  const work = useRequest('reject');
  const files = shown.files.length;
  const lines = [
    `Leave ${visible(change.table)} and everything downstream as they are now.`,
    ...(files > 0
      ? [
          `Skip ${files === 1 ? 'the file that waits' : `the ${files} files that wait`}, loading no row.`,
          'Keep Driftline’s copy, so that you can retry later.',
        ]
      : []),
  ];
  return (
    <Confirm
      {...props}
      title={`Decline the change to ${visible(change.table)}?`}
      verb="Decline"
      danger
      work={work}
      decide={(reason) => work.send({ id: change.id, shown, reason })}
    >
      <p>This will:</p>
      <Consequences of={lines} />
    </Confirm>
  );
}

export function RollbackDialog(props: DecisionProps): VNode {
  const { id, table, feed, drift } = props.change;
  const [force, setForce] = useState(false);
  const plan = useQuery('planRollback', { id });
  const work = useRequest('rollback');
  const undo = plan.data;
  const parted = drift
    .filter(({ kind }) => kind === 'renamed' && feed !== undefined)
    .map(
      ({ column, to = '' }) =>
        `Stop loading “${visible(to)}” into ${visible(column)}, and replay the files to move its values to a new column, which views may gain.`,
    );
  const isBarred = undo && (undo.holds.length > 0 || (undo.replay !== undefined && undo.replay.status !== 'replayed'));
  const restored = naming(
    'Give',
    undo?.objects.filter(({ action }) => action === 'rewritten') ?? [],
    ' the old columns back',
  );
  return (
    <Confirm
      {...props}
      title={`Roll back the change to ${visible(table)}?`}
      verb="Roll back"
      danger
      plan={plan}
      work={work}
      decide={
        undo && (force || !isBarred) ? (reason) => work.send({ id, shown: undo.shown, force, reason }) : undefined
      }
    >
      {undo && (
        <>
          <p>This will:</p>
          <Consequences
            of={[
              restored[0] ?? 'Mark the change as rolled back. No object needs replacing.',
              ...parted,
              `Keep every row, column and type of ${visible(table)}.`,
            ]}
          />
          <Warnings plan={undo} refusal="Some objects cannot follow" />
          {undo.replay && <ReplayResult replay={undo.replay} would />}
          {isBarred && (
            <Force on={force} set={setForce}>
              Go ahead, and leave whatever cannot be rolled back as it is
            </Force>
          )}
        </>
      )}
    </Confirm>
  );
}
