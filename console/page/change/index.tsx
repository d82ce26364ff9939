import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ChangeView } from '../../server/changes.ts';
import type { Decision } from '../../server/decisions.ts';
import type { Fingerprint } from '../../server/fingerprint.ts';
import { useFreshQuery, useQuery } from '../api.ts';
import { counted, prose, sentence, visible } from '../format.ts';
import { Answer, Trouble } from '../parts/answer.tsx';
import { Editor, Lineage } from '../parts/deferred.tsx';
import { Button, Empty, Heading, Notice, Section } from '../parts/layout.tsx';
import { FeedLink, TableLink } from '../parts/records.tsx';
import { Status, stateOf, Time } from '../parts/status.tsx';
import { urls } from '../router.ts';
import { approvalOf, type Choices, NO_CHOICES, useChoices } from './choices.ts';
import { Dbt } from './dbt.tsx';
import { ApproveDialog, type DecisionProps, DeclineDialog, RollbackDialog } from './dialogs.tsx';
import { Downstream } from './downstream.tsx';
import { Outcome } from './outcome.tsx';
import { Pairing } from './pairing.tsx';
import { Repairs } from './repairs.tsx';
import { Summary } from './summary.tsx';

type Asking = { Dialog: (props: DecisionProps) => VNode; shown: Fingerprint };

function Why({ change: { status, reason, decidedBy } }: ChangeView): VNode | null {
  if (!reason || status === 'applied' || status === 'rolled_back') return null;
  const rejected = decidedBy ? 'Why it was held' : 'Why it is no longer needed';
  const titles = { pending: 'Why it is held', failed: 'Why it failed', rejected };
  return (
    <Notice tone={status === 'failed' ? 'bad' : 'quiet'} title={titles[status]}>
      {sentence(reason)}
    </Notice>
  );
}

function Review({ view, reload }: { view: ChangeView; reload(): void }): VNode {
  const { change, waiting, stale, hasLlm, isReplay } = view;
  const { id, table, feed, status } = change;
  const [kept, choose] = useChoices(id);
  const [isReplanned, setReplanned] = useState(false);
  const [asking, setAsking] = useState<Asking>();
  const [decided, setDecided] = useState<Decision>();

  const isOpen = status === 'pending' || (status === 'failed' && waiting > 0);
  const canAmend = status === 'applied' && waiting === 0;
  const choices = isOpen || canAmend ? kept : NO_CHOICES;
  const { renames, repairs } = choices;
  const replan = useQuery(
    'planApproval',
    isOpen && (renames || repairs || isReplanned) ? { approval: { changeId: id, renames, repairs } } : undefined,
  );
  const proposal = isOpen ? replan.data : undefined;
  const plan = proposal ?? change;
  const objects = view.restored ?? plan.objects;
  const approval = approvalOf(id, choices, objects);
  const edits = Object.keys(approval.ddl ?? {}).length;
  const ask = (Dialog: Asking['Dialog']) => (): void => setAsking({ Dialog, shown: (proposal ?? view).shown });
  const pair = (pairs: Choices['renames']): void => choose((now) => ({ ...now, renames: pairs }));

  function planAgain(): void {
    setAsking(undefined);
    setReplanned(true);
    if (renames || repairs || isReplanned) replan.reload();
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
        ]}
      >
        {status === 'applied' && <Button onClick={ask(RollbackDialog)}>Roll back…</Button>}
        {status === 'failed' && !isOpen && <Button onClick={ask(DeclineDialog)}>Decline…</Button>}
      </Heading>
      {decided && <Outcome decision={decided} table={table} />}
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
      {repairs && proposal && proposal.holds.length > 0 && (
        <Notice tone="bad" title="The file would still be held">
          {prose(proposal.holds.join(' '))}
        </Notice>
      )}
      <div class="halves" aria-busy={replan.busy}>
        <Section title="Drift">
          {plan.drift.length > 0 ? (
            <div class="card">
              <Pairing
                found={change.drift}
                drift={plan.drift}
                renames={renames}
                onPair={isOpen && feed !== undefined && !isReplay ? pair : undefined}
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
      {asking && (
        <asking.Dialog
          change={change}
          isReplay={isReplay}
          shown={asking.shown}
          approval={approval}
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
      {(view) => <Review view={view} reload={query.reload} />}
    </Answer>
  );
}
