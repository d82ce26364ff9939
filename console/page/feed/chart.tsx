import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { FeedFile } from '../../server/feed.ts';
import { visible } from '../format.ts';
import { Button } from '../parts/layout.tsx';
import { navigate, urls } from '../router.ts';
import { saveAs } from '../save.ts';
import { draw, type Ink, type Plot, type Shape } from './drawing.ts';
import { pictureOf } from './picture.ts';

const colour = (ink: Ink | undefined): string => (ink ? `var(--${ink})` : 'none');

function drawn(shape: Shape): VNode {
  if ('text' in shape) {
    const { x, y, fill, anchor, title, text } = shape;
    return (
      <text x={x} y={y} fill={colour(fill)} text-anchor={anchor} class={title ? 'chart-title' : undefined}>
        {text}
      </text>
    );
  }
  const { d, fill, stroke, width, opacity, dashed } = shape;
  const dashes = dashed ? '3 3' : undefined;
  return (
    <path
      d={d}
      fill={colour(fill)}
      stroke={colour(stroke)}
      stroke-width={width}
      opacity={opacity}
      stroke-dasharray={dashes}
    />
  );
}

function told({ line, stacks = [], bands = [], marks, format, days }: Plot, { file }: FeedFile, at: number): string {
  const series = [...(line ? [line] : []), ...stacks].flatMap(({ label, values }) =>
    values[at] === undefined ? [] : `${label}: ${format(values[at])}`,
  );
  const ranges = bands.flatMap(({ label, low, high }) =>
    low[at] === undefined ? [] : `${label}: ${format(low[at])} to ${format(high[at] ?? 0)}`,
  );
  const notes = marks.filter((mark) => mark.at === at).map(({ text }) => text);
  return [`${visible(file)}, ${days[at]}`, ...series, ...ranges, ...notes].join('\n');
}

async function save(plot: Plot): Promise<void> {
  saveAs(plot.title, 'png', await pictureOf(plot));
}

export function Chart({ plot, files }: { plot: Plot; files: FeedFile[] }): VNode {
  const frame = useRef<HTMLElement>(null);
  const [width, setWidth] = useState(600);
  const [copied, setCopied] = useState(false);
  useLayoutEffect(() => {
    const measure = (): void => setWidth(frame.current?.clientWidth || 600);
    const observer = new ResizeObserver(measure);
    if (frame.current) observer.observe(frame.current);
    measure();
    return () => observer.disconnect();
  }, []);
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.write([new ClipboardItem({ 'image/png': pictureOf(plot) })]);
      setCopied(true);
      setTimeout(() => setCopied(false), 2000);
    } catch {
      // Some browsers keep pictures off the clipboard.
      await save(plot);
    }
  };
  const { shapes, height, slots } = draw(plot, width);
  return (
    <figure class="card chart" ref={frame}>
      <svg viewBox={`0 0 ${width} ${height}`} role="img" aria-label={`${plot.title}. ${plot.subtitle}`}>
        {shapes.map(drawn)}
        {files.map((file, at) => (
          // biome-ignore lint/a11y/noStaticElementInteractions: the keyboard reaches the same loads through the lists
          <rect key={file.id} class="slot" {...slots[at]} onClick={() => navigate(urls.load(file.id))}>
            <title>{told(plot, file, at)}</title>
          </rect>
        ))}
      </svg>
      <div class="chart-tools">
        <Button kind="plain" label={`Copy as a picture: ${plot.title}`} onClick={copy}>
          {copied ? 'Copied' : 'Copy'}
        </Button>
        <Button kind="plain" label={`Save as a picture: ${plot.title}`} onClick={() => save(plot)}>
          Save
        </Button>
      </div>
    </figure>
  );
}
