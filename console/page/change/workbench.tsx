import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Approval, ObjectPlan } from '../../../src/model/records.ts';
import type { Trial } from '../../../src/propagate/index.ts';
import { useRequest } from '../api.ts';
import { counted, prose, sentence, visible } from '../format.ts';
import { Trouble } from '../parts/answer.tsx';
import { Editor } from '../parts/deferred.tsx';
import { Rows } from '../parts/grid.tsx';
import { Button, Lines, Notice } from '../parts/layout.tsx';
import { type Fate, Status } from '../parts/status.tsx';
import { urls } from '../router.ts';
import type { Choices, Choose } from './choices.ts';

const AUTHORS = { rules: 'the rules', llm: 'the LLM', person: 'a person' };
const CHECKS = {
  tree: 'the old logic is intact',
  compiles: 'it compiles',
  rows: 'the old columns give the same rows',
  unit: 'its unit tests pass',
};

function proofOf(checks: Trial['checks']): string {
  return checks.map((check) => CHECKS[check]).join(', ');
}

export interface WorkbenchProps {
  object: ObjectPlan;
  fate: Fate;
  /** The choices so far, under which a draft is proven. */
  approval: Approval;
  choices: Choices;
  /** Absent if the object cannot be edited. */
  choose?: Choose;
  /** Whether it can be left out. */
  isOpen: boolean;
  hasLlm: boolean;
  /** The columns that the change adds. */
  fresh: string[];
}

function account({ engine, checks = [], reason, refreshed, shield, tokens }: ObjectPlan, fate: Fate): string {
  if (fate === 'edited') return 'Approval uses your version, if it passes the proof.';
  if (fate === 'left_out') return 'It keeps its present columns and meaning, and does not get the change.';
  if (fate === 'not_applied') return 'The change was not applied, so it has the definition on the left.';
  const isRewrite = fate === 'rewritten' || fate === 'to_rewrite';
  const proof = checks.length > 0 ? `, and proven: ${proofOf(checks)}` : '';
  return [
    engine && (isRewrite || fate === 'restored') && `Written by ${AUTHORS[engine]}${proof}.`,
    reason ? prose(reason) : fate === 'unchanged' && 'Its definition needs no edit.',
    shield && !isRewrite && 'It is rewritten only so that it keeps its old columns and meaning.',
    refreshed && 'It is created again, because the types of its columns change.',
    tokens && `The LLM used ${counted(tokens, 'token')}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function Verdict({ trial, fresh }: { trial: Trial; fresh: string[] }): VNode {
  const { faults, checks, preview } = trial;
  return (
    <>
      {faults.length > 0 ? (
        <Notice tone="bad" title="Refused">
          <Lines of={faults.map(sentence)} />
        </Notice>
      ) : (
        <Notice tone="good" title="Proven">
          {checks.length > 0 && `${sentence(proofOf(checks))} `}Nothing has been changed.
        </Notice>
      )}
      {preview && (
        <div class="card">
          <Rows label="Preview" result={preview} fresh={fresh} />
          <p class="pager">
            {preview.rows.length > 0 ? `The first ${counted(preview.rows.length, 'row')}.` : 'It returns no rows.'}
            {preview.columns.some(({ name }) => fresh.includes(name)) &&
              ' A new column is NULL until rows are loaded into it.'}
          </p>
        </div>
      )}
    </>
  );
}

function Hint({ busy, onAsk }: { busy: boolean; onAsk(hint: string): void }): VNode {
  const [hint, setHint] = useState('');
  const submit = (event: Event): void => {
    event.preventDefault();
    if (!busy) onAsk(hint);
  };
  return (
    <form class="hint" onSubmit={submit}>
      <input
        aria-label="A hint for the LLM"
        placeholder="A hint for another draft…"
        maxLength={2000}
        value={hint}
        onInput={(event) => setHint(event.currentTarget.value)}
      />
      <Button busy={busy} onClick={() => onAsk(hint)}>
        Ask the LLM
      </Button>
    </form>
  );
}

/** One object's old and new DDL, and what a person can do with it. */
export function Workbench({ object, fate, approval, choices, choose, isOpen, hasLlm, fresh }: WorkbenchProps): VNode {
  const { name, kind, before, action, engine } = object;
  const checking = useRequest('check');
  const drafting = useRequest('draft');
  const [tried, setTried] = useState<{ text: string; under: string; trial: Trial }>();
  const verdict = useRef<HTMLDivElement>(null);
  useEffect(() => void (tried && verdict.current?.scrollIntoView({ block: 'nearest' })), [tried]);
  const isLeftOut = fate === 'left_out';
  const proposed = object.after ?? object.shield ?? before;
  const text = isLeftOut ? (object.shield ?? before) : (choices.drafts[name] ?? proposed);
  const canEdit = choose !== undefined && !isLeftOut;

  // A verdict holds only under the other choices that it was reached with.
  const under = JSON.stringify([before, { ...approval, ddl: { ...approval.ddl, [name]: undefined } }]);

  function judged(draft: string, trial: Trial): void {
    setTried({ text: draft, under, trial });
    if (trial.faults.length === 0) choose?.((now) => ({ ...now, proven: { ...now.proven, [name]: draft } }));
  }

  function setDraft(draft: string | undefined): void {
    choose?.(({ drafts: { [name]: _old, ...others }, ...rest }) => ({
      ...rest,
      drafts: draft === undefined ? others : { ...others, [name]: draft },
    }));
  }

  async function check(): Promise<void> {
    if (!canEdit) return;
    drafting.clear();
    setTried(undefined);
    const trial = await checking.send({ approval, object: name, ddl: text });
    if (trial) judged(text, trial);
  }

  async function ask(hint: string): Promise<void> {
    checking.clear();
    setTried(undefined);
    const trial = await drafting.send({ approval, object: name, hint });
    if (!trial) return;
    if (trial.ddl) setDraft(trial.ddl);
    judged(trial.ddl ?? text, trial);
  }

  const leaveOut = (): void =>
    choose?.((now) => ({ ...now, skip: isLeftOut ? now.skip.filter((other) => other !== name) : [...now.skip, name] }));
  const isUnusedDraft = fate === 'needs_review' && object.after !== undefined;
  const newTitle =
    fate === 'edited'
      ? 'Your version'
      : isUnusedDraft
        ? 'Best draft, not applied'
        : fate === 'not_applied'
          ? 'As planned, not applied'
          : 'After';
  const trial = tried?.text === text && tried.under === under && canEdit ? tried.trial : undefined;

  return (
    <div class="workbench">
      <div class="object-head">
        <h3>
          <a href={urls.table(name)}>{visible(name)}</a>
        </h3>
        <span class="muted">{kind}</span>
        <Status of={fate} pill />
        {choose && isOpen && (
          <label class="switch">
            <input type="checkbox" checked={isLeftOut} onChange={leaveOut} />
            Leave it out
          </label>
        )}
        <p class="prose muted">{account(object, fate)}</p>
      </div>
      <Editor
        before={before}
        after={text}
        titles={['Before', canEdit ? `${newTitle} · editable` : newTitle]}
        onEdit={
          canEdit
            ? (edited) =>
                setDraft(edited === proposed && action !== 'needs_review' && engine !== 'person' ? undefined : edited)
            : undefined
        }
        onCheck={check}
      />
      {canEdit && (
        <div class="tools">
          <Button busy={checking.busy} onClick={check}>
            Check
          </Button>
          {fate === 'edited' && (
            <Button kind="plain" onClick={() => setDraft(undefined)}>
              Discard my edit
            </Button>
          )}
          {isUnusedDraft && (
            <Button kind="plain" onClick={() => setDraft(text)}>
              Use this draft
            </Button>
          )}
          {hasLlm ? (
            <Hint busy={drafting.busy} onAsk={ask} />
          ) : (
            <span class="hint muted">To ask an LLM for a draft, set llm in driftline.yml.</span>
          )}
        </div>
      )}
      <div class="verdict" ref={verdict}>
        <Trouble of={checking} title="It could not be checked" />
        <Trouble of={drafting} title="The LLM could not be asked" />
        {trial && <Verdict trial={trial} fresh={fresh} />}
      </div>
    </div>
  );
}
