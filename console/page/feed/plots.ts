import type { Drift } from '../../../src/model/columns.ts';
import { driftLine, riskiestFirst } from '../../../src/wording/drift.ts';
import type { FeedColumn, FeedFile, FeedView } from '../../server/feed.ts';
import { counted, driftSummary, grouped, longDay, sentence, visible } from '../format.ts';
import type { Plot } from './drawing.ts';

const LABELS = 6;
const NAMED = 4;

/** The first and last day that a date can be, since 1970. */
const CALENDAR: [number, number] = [-719_162, 2_932_896];

const dateOf = (day: number): string => longDay(new Date(day * 86_400_000).toISOString());
const percent = (share: number): string => `${Number((share * 100).toFixed(1))}%`;
const number = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 7 });

function frameOf({ feed, sender, files: { items } }: FeedView): Pick<Plot, 'subtitle' | 'days'> {
  const days = items.map(({ day }) => longDay(day));
  const span = [...new Set([days[0], days.at(-1)])].join(' to ');
  return {
    days,
    subtitle: `${visible(sender ? `${feed}, ${sender.name}` : feed)} · ${counted(items.length, 'file')} · ${span}`,
  };
}

/** Each column by name, unless there are many. */
export function driftWords(drift: Drift[]): string {
  return sentence(drift.length > NAMED ? driftSummary(drift) : riskiestFirst(drift).map(driftLine).join('; '));
}

/** For a column, only what concerns it. */
function marksOf(files: FeedFile[], column?: FeedColumn): Plot['marks'] {
  return files.flatMap((file, at): Plot['marks'] => {
    const drift = file.drift.filter((entry) => !column || entry.column === column.name);
    const own = file.anomalies.filter((anomaly) => anomaly.column === column?.name);
    const anomalies = !column || (own.length === 0 && column.summaries[at]?.odd) ? file.anomalies : own;
    const held = file.status === 'held' ? ' The file is held.' : '';
    const text = anomalies.map(({ message }) => visible(message)).join(' ');
    return [
      ...(drift.length > 0 ? [{ at, kind: 'drift', text: `${driftWords(drift)}${held}` } as const] : []),
      ...(text ? [{ at, kind: 'anomaly', text: `${text}${held}` } as const] : []),
    ];
  });
}

export function rowsPlot(view: FeedView): Plot {
  const files = view.files.items;
  const [low = [], high = []] = [0, 1].map((end) => files.map(({ expected }) => expected?.[end]));
  return {
    ...frameOf(view),
    title: 'Rows per file',
    line: { label: 'Rows', values: files.map(({ rowsRead }) => rowsRead) },
    bands: files.some(({ expected }) => expected) ? [{ label: 'Expected', low, high }] : [],
    format: grouped,
    span: [0, 1],
    whole: true,
    marks: marksOf(files),
  };
}

function emptyPlot(view: FeedView, column: FeedColumn): Plot {
  const files = view.files.items;
  const values = column.summaries.map((one, at) => (one ? 1 - one.filled / (files[at]?.sampled ?? 1) : undefined));
  return {
    ...frameOf(view),
    title: `${visible(column.name)}: empty values`,
    line: { label: 'Share of the rows', values },
    format: percent,
    span: [0, 0.2],
    marks: marksOf(files, column),
  };
}

/** The shares of the labels that have been commonest, if there are few enough for that to say something. */
function stacksOf({ summaries }: FeedColumn): NonNullable<Plot['stacks']> {
  const shares = summaries.map(
    (one) => new Map(one?.values?.common?.flatMap(([, count, label]) => (label ? [[label, count / one.filled]] : []))),
  );
  const weights = new Map<string, number>();
  // A label that filled one file matters as much as one that is always there.
  for (const [label, share] of shares.flatMap((one) => [...one]))
    weights.set(label, Math.max(weights.get(label) ?? 0, share) + share / shares.length / 10);
  const chosen = [...weights].sort((a, b) => b[1] - a[1]).slice(0, LABELS);
  if (chosen.reduce((sum, [, weight]) => sum + weight, 0) < 0.25) return [];
  const stacks = chosen.map(([label], at) => ({
    ink: `series-${at}` as const,
    label: visible(label),
    values: shares.map((one) => one.get(label)),
  }));
  const rest = summaries.map((one, at) =>
    one?.values && one.filled > 0
      ? Math.max(0, 1 - stacks.reduce((sum, { values }) => sum + (values[at] ?? 0), 0))
      : undefined,
  );
  return rest.some((share = 0) => share > 0.001)
    ? [...stacks, { label: 'Other values', values: rest, ink: `series-${LABELS}` }]
    : stacks;
}

function valuesPlot(view: FeedView, column: FeedColumn): Plot {
  const { summaries } = column;
  const name = visible(column.name);
  const frame = { ...frameOf(view), marks: marksOf(view.files.items, column) };
  const countOf = (kind: string): number => summaries.filter((one) => one?.values && one.kind === kind).length;
  const [kind = 'text'] = ['text', 'number', 'date'].sort((a, b) => countOf(b) - countOf(a));
  if (kind !== 'text') {
    const at = (place: number) =>
      summaries.map((one) => (one?.kind === kind ? one.values?.spread?.[place] : undefined));
    return {
      ...frame,
      title: `${name}: typical values`,
      line: { label: 'Median', values: at(2) },
      bands: [
        { label: 'Middle 80%', low: at(0), high: at(4) },
        { label: 'Middle half', low: at(1), high: at(3) },
      ],
      format: kind === 'date' ? dateOf : number,
      whole: kind === 'date',
      bounds: kind === 'date' ? CALENDAR : undefined,
    };
  }
  const stacks = stacksOf(column);
  if (stacks.length > 0) return { ...frame, title: `${name}: commonest values`, stacks, format: percent, span: [0, 1] };
  const line = { label: 'Distinct values in a sample of rows', values: summaries.map((one) => one?.distinct) };
  return { ...frame, title: `${name}: distinct values`, line, format: grouped, span: [0, 1], whole: true };
}

/** A column that has no empty value says so, in place of a chart of zeros. A large file is only sampled. */
export function columnPlots(view: FeedView, column: FeedColumn): Plot[] {
  const [values, empty] = [valuesPlot(view, column), emptyPlot(view, column)];
  if (empty.line?.values.some(Boolean)) return [values, empty];
  const isWhole = view.files.items.every(({ sampled, rowsRead }, at) => sampled >= rowsRead && column.summaries[at]);
  return [{ ...values, subtitle: `${values.subtitle} · ${isWhole ? 'never empty' : 'none empty in a sample'}` }];
}
