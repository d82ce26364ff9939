import { clip, duration, paint, plain } from './text.ts';

export interface ProgressLine {
  /** Says what is happening now, such as `2 of 9 files, 1,200 rows. ORDERS: committing`. */
  update(text: string): void;
  /** Wipes the line until it is next drawn. Call it before printing anything else. */
  wipe(): void;
  /** Wipes the line, and stops drawing it. The next `update` starts afresh. */
  clear(): void;
}

interface Screen {
  isTTY?: boolean;
  columns?: number;
  write(text: string): unknown;
}

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const WIPE = '\r\u001b[2K';
const FRAME_MS = 100;
// Quick loads finish without a flicker.
const QUIET_MS = 500;

/** One line that redraws itself. It writes nothing unless the stream is a terminal. */
export function progress(screen: Screen = process.stderr): ProgressLine {
  let timer: NodeJS.Timeout | undefined;
  let label = '';
  let drawn = false;

  function draw(elapsed: number): void {
    if (elapsed < QUIET_MS) return;
    const frame = FRAMES.charAt(Math.floor(elapsed / FRAME_MS) % FRAMES.length);
    const time = duration(elapsed);
    // A line that wrapped could not be wiped.
    const text = clip(label, Math.max(1, (screen.columns || 80) - time.length - 4));
    screen.write(`${WIPE}${paint('cyan', frame, screen)} ${text} ${paint('dim', time, screen)}`);
    drawn = true;
  }

  function wipe(): void {
    if (drawn) screen.write(WIPE);
    drawn = false;
  }

  return {
    wipe,
    update(text: string): void {
      if (!screen.isTTY || process.env.TERM === 'dumb') return;
      label = plain(text);
      const started = Date.now();
      timer ??= setInterval(() => draw(Date.now() - started), FRAME_MS).unref();
    },
    clear(): void {
      clearInterval(timer);
      timer = undefined;
      wipe();
    },
  };
}
