import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { changeStatus } from '../../../src/wording/records.ts';
import type { ChangeView } from '../../server/changes.ts';
import type { Decision } from '../../server/decisions.ts';
import { useFreshQuery, useQuery } from '../api.ts';
import { counted, prose, sentence, visible } from '../format.ts';
import { Answer, Trouble } from '../parts/answer.tsx';
import { Editor, Lineage } from '../parts/deferred.tsx';
import { Button, Empty, Heading, Notice, Section } from '../parts/layout.tsx';
import { FeedLink, TableLink } from '../parts/records.tsx';
import { Status, stateOf, Time } from '../parts/status.tsx';
import { urls } from '../router.ts';
import { approvalOf, type Choices, NO_CHOICES, settledOf, stageOf, useChoices } from './choices.ts';
import { Consequences } from './consequences.tsx';
import { Dbt } from './dbt.tsx';
import { ApproveDialog, type DecisionProps, DeclineDialog, RollbackDialog } from './dialogs.tsx';
import { Downstream } from './downstream.tsx';
import { Outcome } from './outcome.tsx';
import { Pairing } from './pairing.tsx';
import { Repairs } from './repairs.tsx';
import { Summary } from './summary.tsx';
import { Warnings } from './warnings.tsx';

/** A dialog goes on meaning what it meant when it was opened. */
type Asking = Pick<DecisionProps, 'change' | 'shown' | 'approval'> & {
  Dialog: (props: DecisionProps) => VNode;
  stage: string;
};

function Why({ change: { status, decidedBy }, why }: ChangeView): VNode | null {
  if (why.length === 0 || status === 'applied' || status === 'rolled_back') return null;
  const rejected = decidedBy ? 'Why it was held' : 'Why it is no longer needed';
  const titles = { pending: 'Why it is held', failed: 'Why it failed', rejected };
  return (
    <Notice tone={status === 'failed' ? 'bad' : 'quiet'} title={titles[status]}>
      <Consequences of={why.map(sentence)} />
    </Notice>
  );
}

function Review({ view, reload, isReading }: { view: ChangeView; reload(): void; isReading: boolean }): VNode {
  const { change, waiting, stale, hasLlm, isReplay, canPair } = view;
  const { id, table, feed, status } = change;
  const stage = stageOf(view);
  const [kept, choose, wereDropped] = useChoices(id, stage);
  const [isReplanned, setReplanned] = useState(false);
  const [asking, setAsking] = useState<Asking>();
  const [decided, setDecided] = useState<Decision>();
  const [firstStage] = useState(stage);

  const isOpen = status === 'pending' || (status === 'failed' && waiting > 0);
  const canAmend = status === 'applied' && waiting === 0;
  const choices = isOpen || canAmend ? kept : NO_CHOICES;
  const { renames, repairs } = choices;
  const settled = settledOf(id, choices) ?? (isReplanned ? { changeId: id } : undefined);
  const replan = useQuery('planApproval', isOpen && settled ? { approval: settled } : undefined);
  const proposal = isOpen ? replan.data : undefined;
  const plan = proposal ?? change;
  const objects = view.restored ?? plan.objects;
  const approval = approvalOf(id, choices, objects);
  const edits = Object.keys(approval.ddl ?? {}).length;
  const ask = (Dialog: Asking['Dialog']) => (): void =>
    setAsking({ Dialog, stage, change, approval, shown: (proposal ?? view).shown });
  const pair = (pairs: Choices['renames']): void => choose((now) => ({ ...now, renames: pairs }));
  const outcome = decided?.status === status ? decided : undefined;
  const hasMoved = !outcome && !isReading && (wereDropped || stage !== firstStage);

  function planAgain(): void {
    setAsking(undefined);
    setReplanned(true);
    if (settled) replan.reload();
    reload();
  }

  function onDecided(decision: Decision): void {
    setAsking(undefined);
    setDecided(decision);
    setReplanned(false);
    if (decision.status !== 'pending' && decision.status !== 'failed') choose(() => NO_CHOICES);
    reload();
    scrollTo(0, 0);
  }

  const own = [
    edits > 0 && counted(edits, 'edit'),
    approval.skip?.length && `${approval.skip.length} left out`,
    renames && 'your own pairing',
    repairs && counted(repairs.length, 'repair'),
  ];
  return (
    <>
      <Heading
        title={`Change to ${visible(table)}`}
        within={{ title: 'Changes', href: urls.changes(), as: id }}
        status={<Status of={stateOf(change)} pill />}
        facts={[
          ['Table', <TableLink key="table" name={table} />],
          feed === undefined
            ? ['Found by', change.file ? `apply, in ${change.file}` : 'a scan']
            : ['Feed', <FeedLink key="feed" feed={feed} />],
          ['Found', <Time key="found" at={change.createdAt} exact />],
          ['Decided', change.decidedAt && <Time at={change.decidedAt} exact />],
          ['Decided by', change.decidedBy && visible(change.decidedBy)],
          ['Their reason', change.decidedBecause && visible(change.decidedBecause)],
        ]}
      >
        {status === 'applied' && <Button onClick={ask(RollbackDialog)}>Roll back…</Button>}
        {status === 'failed' && !isOpen && <Button onClick={ask(DeclineDialog)}>Decline…</Button>}
      </Heading>
      {outcome && <Outcome decision={outcome} table={table} />}
      {hasMoved && (
        <Notice tone="info" title={`This change has been decided: it is now ${changeStatus(change)}`}>
          The page shows what was done.
          {wereDropped && ' The choices in this tab were made before that, and are not shown.'}
        </Notice>
      )}
      {stale.length > 0 && !proposal && (
        <Notice
          tone="warn"
          title="This plan is out of date"
          action={
            <Button busy={replan.busy} onClick={planAgain}>
              Plan again
            </Button>
          }
        >
          {prose(stale.join(' '))}
        </Notice>
      )}
      {proposal && isReplanned && <Notice tone="info" title="Planned again, for the warehouse as it is now" />}
      <Trouble of={replan} title="It could not be planned again" />
      <Why {...view} />
      {change.repairs && (
        <Repairs
          proposed={change.repairs}
          tried={proposal?.repairs ?? []}
          chosen={repairs}
          onChoose={isOpen ? (chosen) => choose((now) => ({ ...now, repairs: chosen })) : undefined}
        />
      )}
      {proposal && <Warnings plan={{ ...proposal, hazards: [] }} refusal="As chosen, this would be refused" />}
      <div class="halves" aria-busy={replan.busy}>
        <Section title="Drift">
          {plan.drift.length > 0 ? (
            <div class="card">
              <Pairing
                found={change.drift}
                drift={plan.drift}
                renames={renames}
                onPair={isOpen && canPair ? pair : undefined}
              />
            </div>
          ) : (
            <Empty title="No column has drifted" />
          )}
        </Section>
        <Summary view={view} plan={plan} />
      </div>
      <Downstream
        change={change}
        objects={objects}
        approval={approval}
        choices={choices}
        choose={isOpen || canAmend ? choose : undefined}
        isOpen={isOpen}
        hasLlm={hasLlm}
        fresh={plan.drift.filter(({ kind }) => kind === 'added').map(({ column }) => column)}
      />
      {plan.dbt && status !== 'rejected' && <Dbt plan={plan.dbt} changeId={id} />}
      {(isOpen || edits > 0) && (
        <div class="decision">
          <p class="muted">
            {own.some(Boolean)
              ? `With ${own.filter(Boolean).join(', ')}`
              : change.repairs
                ? 'Unrepaired'
                : 'As proposed'}
            {waiting > 0 && <span class="wide"> · {counted(waiting, 'file')} held</span>}
          </p>
          {isOpen && <Button onClick={ask(DeclineDialog)}>Decline…</Button>}
          <Button kind="primary" busy={replan.busy} onClick={ask(ApproveDialog)}>
            {isOpen ? 'Approve…' : 'Apply…'}
          </Button>
        </div>
      )}
      {asking?.stage === stage && (
        <asking.Dialog
          change={asking.change}
          isReplay={isReplay}
          shown={asking.shown}
          approval={asking.approval}
          onClose={() => setAsking(undefined)}
          onDecided={onDecided}
          onReplan={planAgain}
        />
      )}
    </>
  );
}

export function ChangePage({ id }: { id: string }): VNode {
  const query = useFreshQuery('change', { id });
  useEffect(Lineage.prepare, []);
  useEffect(Editor.prepare, []);
  return (
    <Answer to={query} title="Change">
      {(view) => <Review view={view} reload={query.reload} isReading={query.busy} />}
    </Answer>
  );
}
