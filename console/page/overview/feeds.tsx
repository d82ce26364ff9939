import type { VNode } from 'preact';
import { dayAfter } from '../../server/calendar.ts';
import type { Day, FeedHealth, Overview } from '../../server/overview.ts';
import { counted, shortDay, visible } from '../format.ts';
import { Icon } from '../parts/icon.tsx';
import { Button, Section } from '../parts/layout.tsx';
import { Pager } from '../parts/pager.tsx';
import { FeedLink } from '../parts/records.tsx';
import { Senders } from '../parts/senders.tsx';
import { Status, stateOf, Time } from '../parts/status.tsx';
import { navigate, urls } from '../router.ts';

const LEGEND: [string, string][] = [
  ['held', 'Held'],
  ['failed', 'Failed'],
  ['gap', 'Expected, but no file'],
];

function shadeOf({ files, rows, held, failed, gap }: Day, most: number): string {
  if (failed > 0) return 'failed';
  if (held > 0) return 'held';
  if (files === 0) return gap ? 'gap' : '';
  return `heat-${Math.max(1, Math.ceil((3 * rows) / most))}`;
}

function told({ day, files, rows, held, failed, gap }: Day): string {
  if (files === 0) return `${shortDay(day)}: no file${gap ? ', though one was expected' : ''}`;
  const parts = [
    counted(files, 'file'),
    counted(rows, 'row'),
    held > 0 && `${held} held`,
    failed > 0 && `${failed} failed`,
  ];
  return `${shortDay(day)}: ${parts.filter(Boolean).join(', ')}`;
}

/** Each feed's days are one stop for Tab, and the arrow keys move among them. */
function moveFocus(event: KeyboardEvent, width: number): void {
  const cells = [...document.querySelectorAll<HTMLElement>('.days .day')];
  const at = cells.indexOf(event.target as HTMLElement);
  const column = at % width;
  const steps: Record<string, number> = {
    ArrowLeft: column > 0 ? -1 : 0,
    ArrowRight: column < width - 1 ? 1 : 0,
    ArrowUp: -width,
    ArrowDown: width,
    Home: -column,
    End: width - 1 - column,
  };
  const step = steps[event.key];
  if (step === undefined || event.altKey || event.metaKey) return;
  event.preventDefault();
  cells[at + step]?.focus();
}

function FeedRow({ feed, last, days, isLate, held, senders, group }: FeedHealth): VNode {
  const most = Math.max(1, ...days.map(({ rows }) => rows));
  return (
    <li class="feed">
      <span class="inline">
        <strong class="clip">
          <FeedLink feed={feed} />
        </strong>
        {group && (
          <span class="tag clip" title={`In the group ${visible(group)}`}>
            <span class="unseen">In the group </span>
            {visible(group)}
          </span>
        )}
        {isLate && <span class="tag warn">Late</span>}
        {held > 0 && last?.status !== 'held' && <span class="tag warn">{held} held</span>}
      </span>
      {last ? (
        <a class="last" href={urls.load(last.id)} title={visible(last.file)}>
          <Status of={stateOf(last)} />
          <span class="muted">
            <Time at={last.arrivedAt} />
          </span>
          <span class="muted number wide">{last.status === 'loaded' && counted(last.rowsLoaded, 'row')}</span>
        </a>
      ) : (
        <span class="muted">No file yet</span>
      )}
      <div class="days">
        {days.map((day, index) => (
          <a
            key={day.day}
            class={`day ${shadeOf(day, most)}`}
            href={urls.loads({ feed, day: day.day })}
            title={told(day)}
            tabIndex={index === days.length - 1 ? 0 : -1}
            onKeyDown={(event) => moveFocus(event, days.length)}
          >
            <span class="unseen">{`${visible(feed)}, ${told(day)}`}</span>
          </a>
        ))}
      </div>
      {senders.length > 0 && (
        <div class="across">
          <Senders feed={feed} senders={senders} />
        </div>
      )}
    </li>
  );
}

export function Feeds({ feeds, days, today }: Overview): VNode {
  const [first = today, last = today] = [days[0], days.at(-1)];
  const turn = (by: number): void => {
    const until = dayAfter(last, by * days.length);
    navigate(urls.here({ until: until < today ? until : undefined }));
  };
  const aside = (
    <span class="stepper">
      Arrived {shortDay(first)} – {shortDay(last)} {last.slice(0, 4)}, UTC
      <Button label="Earlier days" onClick={() => turn(-1)}>
        <Icon name="left" />
      </Button>
      <Button label="Later days" disabled={last === today} onClick={() => turn(1)}>
        <Icon name="right" />
      </Button>
    </span>
  );
  return (
    <Section title="Feeds" aside={aside}>
      <div class="card">
        <div class="feed feed-head" aria-hidden="true">
          <span class="wide">Feed</span>
          <span class="wide">Last load</span>
          <div class="axis">
            {days.map((day, index) => (
              <span key={day}>{(days.length - 1 - index) % 7 === 0 && (day === today ? 'Today' : shortDay(day))}</span>
            ))}
          </div>
        </div>
        <ul>
          {feeds.items.map((health) => (
            <FeedRow key={health.feed} {...health} />
          ))}
        </ul>
        <Pager of={feeds} />
      </div>
      <p class="legend">
        <span>
          <i class="day heat-1" />
          <i class="day heat-2" />
          <i class="day heat-3" />
          Rows, against the feed’s busiest day
        </span>
        {LEGEND.map(([shade, meaning]) => (
          <span key={shade}>
            <i class={`day ${shade}`} />
            {meaning}
          </span>
        ))}
      </p>
    </Section>
  );
}
