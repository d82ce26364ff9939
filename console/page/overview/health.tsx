import type { VNode } from 'preact';
import type { CheckStates, TestState } from '../../server/checks.ts';
import type { Overview } from '../../server/overview.ts';
import type { OutputOf } from '../../server/routes.ts';
import type { Query } from '../api.ts';
import { counted, grouped, prose, testVerdict, visible, waited } from '../format.ts';
import { Icon } from '../parts/icon.tsx';
import { Section, TONE_ICONS } from '../parts/layout.tsx';
import { usePaging } from '../parts/pager.tsx';
import type { Tone } from '../parts/status.tsx';
import { urls } from '../router.ts';
import { ChecksButton } from './run-checks.tsx';

interface PanelProps {
  title: string;
  tone: Tone;
  verdict: string;
  lines?: { name: string; href: string; text: string }[];
  note?: string | false;
}

function Panel({ title, tone, verdict, lines = [], note }: PanelProps): VNode {
  const [shown, pager] = usePaging(lines, 3);
  return (
    <section class="card panel" aria-label={title}>
      <h3>{title}</h3>
      <p class={`status ${tone}`}>
        <Icon name={TONE_ICONS[tone]} />
        {verdict}
      </p>
      {shown.map(({ name, href, text }) => (
        <p key={href + text} class="words">
          <a href={href}>{visible(name)}</a>
          <span class="muted">: {prose(text)}</span>
        </p>
      ))}
      {note && <p class="words muted">{note}</p>}
      {pager}
    </section>
  );
}

const unbroken = (text: string): string => text.replace(' ', '\u00a0');

function queuePanel({ data, error }: Query<OutputOf<'queue'>>, waiting: Overview['waiting']): PanelProps {
  const tables = data?.tables ?? [];
  const fault = data?.error ?? error?.message;
  const total = (list: { files: number }[]): number => list.reduce((sum, { files }) => sum + files, 0);
  const paused = data?.paused ?? [];
  const isPaused = (feed: string): boolean => paused.some((pause) => pause.feed === feed);
  const lines = [
    ...paused.map(({ feed, at }) => ({
      name: feed,
      href: `/queue#${encodeURIComponent(feed)}`,
      text: `paused for ${unbroken(waited(at))}, with ${counted(total(waiting.filter((one) => one.feed === feed)), 'file')} waiting.`,
    })),
    ...tables.map(({ table, files, oldestAt }) => ({
      name: table,
      href: '/queue',
      text: `${counted(files, 'file')}, the oldest for ${unbroken(waited(oldestAt))}.`,
    })),
    ...waiting
      .filter(({ feed }) => !isPaused(feed))
      .map(({ feed, files, oldestAt }) => ({
        name: feed,
        href: urls.loads({ feed, status: 'waiting' }),
        text: `${counted(files, 'part')} waiting for the rest of a delivery, the oldest for ${unbroken(waited(oldestAt))}.`,
      })),
  ];
  const panel = { title: 'Queue', lines };
  if (fault) return { ...panel, tone: 'warn', verdict: 'It could not be read', note: prose(fault) };
  if (!data) return { ...panel, tone: 'quiet', verdict: 'Reading…' };
  if (paused.length > 0) return { ...panel, tone: 'warn', verdict: `${counted(paused.length, 'feed')} paused` };
  if (tables.length > 0) return { ...panel, tone: 'info', verdict: `${counted(total(tables), 'file')} queued` };
  if (waiting.length > 0) return { ...panel, tone: 'info', verdict: `${counted(total(waiting), 'part')} waiting` };
  return { ...panel, tone: 'good', verdict: 'Nothing is queued' };
}

function freshnessPanel({ freshness, unread }: CheckStates): PanelProps {
  const late = ['error', 'warn'].flatMap((level) => freshness.filter(({ status }) => status === level));
  const panel = {
    title: 'Freshness',
    lines: late.map(({ feed, message }) => ({ name: feed, href: urls.feed(feed), text: message })),
    note: unread.freshness && 'Run the checks for the limits that use a loaded_at_field.',
  };
  const feeds = counted(freshness.length, 'feed');
  if (late[0])
    return { ...panel, tone: late[0].status === 'error' ? 'bad' : 'warn', verdict: `${late.length} of ${feeds} late` };
  if (freshness.length > 0) return { ...panel, tone: 'good', verdict: `${feeds} on time` };
  if (unread.freshness) return { ...panel, tone: 'quiet', verdict: 'Not checked' };
  return { ...panel, tone: 'quiet', verdict: 'No limit is set', note: 'Give a feed freshness in driftline.yml.' };
}

function testsPanel({ tests, unread }: CheckStates): PanelProps {
  const isBad = ({ status, holds }: TestState): boolean => status === 'error' || holds !== undefined;
  const failing = [...tests.filter(isBad), ...tests.filter((test) => test.status === 'warn' && !isBad(test))];
  const unknown = tests.filter((test) => test.status === 'unknown' && !isBad(test));
  const panel = {
    title: 'Data tests',
    lines: [...failing, ...unknown].map((test) => ({
      name: test.feed,
      href: test.holds ? urls.load(test.holds) : urls.feed(test.feed),
      text: `${test.name} ${testVerdict(test)}.`,
    })),
    note:
      unknown.length > 0
        ? 'The next load records them. To see them now, run the checks.'
        : unread.tests && 'Run the checks for the tests under watch.',
  };
  const of = `of ${counted(tests.length, 'test')}`;
  if (failing.length > 0)
    return {
      ...panel,
      tone: failing.some(isBad) ? 'bad' : 'warn',
      verdict: `${grouped(failing.length)} ${of} failing`,
    };
  const passed = tests.length - unknown.length;
  if (passed > 0) return { ...panel, tone: 'good', verdict: `${grouped(passed)} ${of} passed` };
  if (tests.length > 0 || unread.tests) return { ...panel, tone: 'quiet', verdict: 'No result yet' };
  return { ...panel, tone: 'quiet', verdict: 'There are none', note: 'Give a column tests in driftline.yml.' };
}

export function Health({ overview, queue }: { overview: Overview; queue: Query<OutputOf<'queue'>> }): VNode {
  const { checks, waiting } = overview;
  const hasChecks = checks.tests.length > 0 || checks.unread.tests || checks.unread.freshness;
  return (
    <Section title="Health" aside={hasChecks && <ChecksButton />}>
      <div class="panels">
        <Panel {...queuePanel(queue, waiting)} />
        <Panel {...freshnessPanel(checks)} />
        <Panel {...testsPanel(checks)} />
      </div>
    </Section>
  );
}
