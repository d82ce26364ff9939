/** A chart as plain shapes, so that the page's SVG and the picture for a mail are drawn from one description. */
export type Shape =
  | { d: string; fill?: Ink; stroke?: Ink; width?: number; opacity?: number; dashed?: boolean }
  | { text: string; x: number; y: number; fill: Ink; anchor?: 'middle' | 'end'; title?: boolean };

export type Ink = 'ink' | 'muted' | 'line' | 'card' | 'accent' | 'amber' | 'info' | 'edge' | `series-${number}`;

export interface Drawing {
  shapes: Shape[];
  height: number;
  /** Each file's strip of the plot. */
  slots: { x: number; y: number; width: number; height: number }[];
}

type Value = number | undefined;

export interface Plot {
  title: string;
  subtitle: string;
  /** One for each file. */
  days: string[];
  line?: { label: string; values: Value[] };
  bands?: { label: string; low: Value[]; high: Value[] }[];
  /** Shares that add up to at most one. */
  stacks?: { label: string; values: Value[]; ink: Ink }[];
  format(value: number): string;
  /** The axis reaches at least from the first to the second. */
  span?: [number, number];
  /** The axis reaches no further than these. */
  bounds?: [number, number];
  /** Ticks fall on whole numbers. */
  whole?: boolean;
  marks: { at: number; kind: 'drift' | 'anomaly'; text: string }[];
}

const LETTER = 6.4;
const PAD = 16;
const PLOT = 150;
const NOTES = 4;
const MARKS = { drift: ['info', 'Columns changed'], anomaly: ['amber', 'Anomaly'] } as const;

const point = (x: number, y: number): string => `${x.toFixed(3)} ${y.toFixed(3)}`;
const box = (x: number, y: number, width: number, height: number): string =>
  `M${point(x, y)}h${width.toFixed(3)}v${height.toFixed(3)}h${(-width).toFixed(3)}z`;
const dot = (x: number, y: number, r: number): string =>
  `M${point(x - r, y)}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const widthOf = (text: string): number => (text.length + (text.match(/[\u1100-\uffff]/g)?.length ?? 0)) * LETTER;

function fitted(text: string, width: number): string {
  const letters = [...text];
  return widthOf(text) <= width ? text : `${letters.slice(0, (letters.length * width) / widthOf(text) - 1).join('')}…`;
}

function wrapped(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && widthOf(joined) <= width) lines[lines.length - 1] = joined;
    else lines.push(fitted(word, width));
  }
  return lines;
}

function markAt(kind: keyof typeof MARKS, x: number, y: number): Shape {
  const d = kind === 'drift' ? `M${point(x, y - 5)}l5 5l-5 5l-5 -5z` : `M${point(x, y - 5)}l5.5 9.5h-11z`;
  return { d, fill: MARKS[kind][0] };
}

/** Round numbers that reach from below `low` to above `high`. */
function ticksOf(low: number, high: number, whole = false): number[] {
  const rough = (high - low || Math.abs(high) / 5 || 1) / 4;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(whole ? 1 : 0, unit * ([1, 2, 5].find((times) => times * unit >= rough) ?? 10));
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  const margin = first === last ? 1 : 0;
  return Array.from({ length: last - first + 1 + 2 * margin }, (_, at) => (first - margin + at) * step);
}

function legendOf({ line, bands = [], stacks = [], marks }: Plot, width: number, top: number): [Shape[], number] {
  const entries: [string, (x: number, y: number) => Shape][] = [];
  if (line) entries.push([line.label, (x, y) => ({ d: `M${point(x - 6, y)}h12`, stroke: 'accent', width: 2 })]);
  for (const [at, { label }] of bands.entries())
    entries.push([label, (x, y) => ({ d: box(x - 5, y - 5, 10, 10), fill: 'accent', opacity: 0.15 * (at + 1) })]);
  for (const { label, ink } of stacks) entries.push([label, (x, y) => ({ d: box(x - 5, y - 5, 10, 10), fill: ink })]);
  for (const kind of new Set(marks.map((mark) => mark.kind)))
    entries.push([MARKS[kind][1], (x, y) => markAt(kind, x, y)]);
  let [x, y] = [PAD, top];
  const shapes = entries.flatMap(([label, swatch]): Shape[] => {
    const text = fitted(label, 240);
    if (x > PAD && x + 18 + widthOf(text) > width - PAD) [x, y] = [PAD, y + 18];
    const left = x;
    x += 34 + widthOf(text);
    return [swatch(left + 6, y - 4), { text, x: left + 17, y, fill: 'muted' }];
  });
  return [shapes, y];
}

/** With `notes`, the marks are explained under the chart, for a reader who has only the picture. */
export function draw(plot: Plot, width: number, notes = false): Drawing {
  const { days, line, bands = [], stacks = [], format, marks } = plot;
  const numbers = [line?.values ?? [], ...bands.flatMap(({ low, high }) => [low, high]), plot.span ?? []]
    .flat()
    .filter((value) => value !== undefined);
  const [floorAt, ceilingAt] = plot.bounds ?? [-Infinity, Infinity];
  const round = ticksOf(Math.min(...numbers), Math.max(...numbers), plot.whole);
  const ticks = [...new Set(round.map((tick) => Math.min(Math.max(tick, floorAt), ceilingAt)))];
  const [least = 0, most = 1] = [ticks[0], ticks.at(-1)];
  const left = PAD + 8 + Math.max(30, ...ticks.map((tick) => widthOf(format(tick))));
  const [top, bottom] = [72, 72 + PLOT];
  const slot = (width - PAD - left) / days.length;
  const xOf = (at: number): number => left + (at + 0.5) * slot;
  const yOf = (value: number): number => bottom - ((value - least) / (most - least)) * PLOT;

  const shapes: Shape[] = [
    { text: fitted(plot.title, (width - 2 * PAD - (notes ? 0 : 110)) / 1.3), x: PAD, y: 26, fill: 'ink', title: true },
    { text: fitted(plot.subtitle, width - 2 * PAD), x: PAD, y: 44, fill: 'muted' },
    ...ticks.flatMap((tick): Shape[] => [
      { d: `M${point(left, yOf(tick))}H${width - PAD}`, stroke: 'line' },
      { text: format(tick), x: left - 8, y: yOf(tick) + 4, fill: 'muted', anchor: 'end' },
    ]),
  ];
  const every = Math.ceil((widthOf(days[0] ?? '') + 34) / slot);
  let labelled = '';
  for (const [at, text] of days.entries()) {
    if (at % every !== 0 || text === labelled || xOf(at) + widthOf(text) / 2 > width - 4) continue;
    labelled = text;
    shapes.push({ d: `M${point(xOf(at), bottom)}v4`, stroke: 'edge' });
    shapes.push({ text, x: xOf(at), y: bottom + 18, fill: 'muted', anchor: 'middle' });
  }
  const strips = (low: Value[], high: Value[], gap: number): string =>
    high
      .map((value, at) => {
        const from = low[at];
        if (value === undefined || from === undefined) return '';
        return box(left + at * slot + gap / 2, yOf(value), slot - gap, yOf(from) - yOf(value));
      })
      .join('');
  for (const { low, high } of bands) shapes.push({ d: strips(low, high, 0), fill: 'accent', opacity: 0.15 });
  let floor: Value[] = days.map(() => 0);
  for (const { values, ink } of stacks) {
    const ceiling = floor.map((below = 0, file) => below + (values[file] ?? 0));
    shapes.push({ d: strips(floor, ceiling, slot > 5 ? 1 : 0), fill: ink });
    floor = ceiling;
  }
  for (const { at, kind } of marks) {
    const beside = kind === 'drift' && marks.some((other) => other.at === at && other.kind !== kind);
    shapes.push({ d: `M${point(xOf(at), top - 6)}V${bottom}`, stroke: MARKS[kind][0], dashed: true });
    shapes.push(markAt(kind, xOf(at) - (beside ? 11 : 0), top - 12));
  }
  const values = line?.values ?? [];
  const path = values.map((value, at) =>
    value === undefined ? '' : `${values[at - 1] === undefined ? 'M' : 'L'}${point(xOf(at), yOf(value))}`,
  );
  const dots = values.map((value, at) => (value === undefined ? '' : dot(xOf(at), yOf(value), slot > 9 ? 2.4 : 1.4)));
  shapes.push({ d: path.join(''), stroke: 'accent', width: 1.75 }, { d: dots.join(''), fill: 'accent' });

  const [legend, end] = legendOf(plot, width, bottom + 42);
  let y = end;
  for (const { at, kind, text } of notes ? marks.slice(-NOTES) : []) {
    y += 6;
    shapes.push(markAt(kind, PAD + 6, y + 14));
    for (const words of wrapped(`${days[at]}: ${text}`, width - 2 * PAD - 17)) {
      y += 18;
      shapes.push({ text: words, x: PAD + 17, y, fill: 'ink' });
    }
  }
  const slots = days.map((_, at) => ({ x: left + at * slot, y: top - 20, width: slot, height: PLOT + 20 }));
  return { shapes: [...shapes, ...legend], height: y + PAD, slots };
}
